// The calls that a table object takes.
import type { Platform } from "../platform/platform.ts";
import type { TableTaskSpec } from "../rpc/commands.ts";
import type { TablePeer } from "../rpc/peers.ts";
import type { TableCalls } from "../rpc/worker-calls.ts";
import type { TaskEndpoint } from "../task/endpoint.ts";
import { taskEndpoint } from "../task/endpoint.ts";
import { ObjectLifecycle } from "../task/lifecycle.ts";
import { TableTask } from "./table.ts";

export function tableEndpoint(platform: Platform): TaskEndpoint & TableCalls & TablePeer {
  const object = new ObjectLifecycle(
    platform,
    (context, spec: TableTaskSpec) => new TableTask(context, spec.definition),
  );
  return {
    ...taskEndpoint(object),
    ingest: (request, body) => object.run(null, (table) => table.ingest(request, body)),
    advance: (to, wait) => object.run(null, (table) => table.advance(to, wait)),
    insert: (id, segment, key) => object.run(id, (table) => table.insert(segment, key)),
  };
}
