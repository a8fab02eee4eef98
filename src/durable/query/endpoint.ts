// The calls that a query object takes.

import { decodePlan } from "../../engine/plan/stored.ts";
import { Mutex } from "../platform/mutex.ts";
import type { Platform } from "../platform/platform.ts";
import type { QueryTaskSpec } from "../rpc/commands.ts";
import type { QueryPeer } from "../rpc/peers.ts";
import { outcomeOf } from "../rpc/refusal.ts";
import type { TaskEndpoint } from "../task/endpoint.ts";
import { taskEndpoint } from "../task/endpoint.ts";
import { ObjectLifecycle } from "../task/lifecycle.ts";
import { runOneShot } from "./one-shot.ts";
import { QueryTask } from "./query.ts";

export function queryEndpoint(platform: Platform): TaskEndpoint & QueryPeer {
  const object = new ObjectLifecycle(platform, (context, spec: QueryTaskSpec) => new QueryTask(context, spec));
  // One-shot plans run one at a time, which bounds their memory.
  const selects = new Mutex();
  return {
    ...taskEndpoint(object),
    select: (plan, inputs) => selects.run(() => outcomeOf(() => runOneShot(platform, decodePlan(plan, null), inputs))),
  };
}
