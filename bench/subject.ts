// Tidemark as the benchmarks drive it: the built bundle under Miniflare, through its public API.
import { setTimeout as sleep } from "node:timers/promises";
import type { QueryDescription, TableDescription } from "../src/durable/rpc/worker-calls.ts";
import { Server } from "../test/process/server.ts";

export async function withServer<T>(use: (server: Server) => Promise<T>): Promise<T> {
  const server = await Server.start();
  try {
    return await use(server);
  } finally {
    await server.stop();
  }
}

/** Resolves once the query has committed all that its inputs have acknowledged. */
export async function caughtUp(server: Server, name: string): Promise<QueryDescription> {
  for (;;) {
    const query = await server.call<QueryDescription>(`/v1/queries/${name}`);
    if (query.status === "failed") throw new Error(`${name} failed: ${query.error}`);
    if (query.inputs.every(({ lag }) => lag === 0)) return query;
    await sleep(20);
  }
}

/** SQLite rows written and alarms set so far, by a table and a query together. */
export async function rowsWritten(server: Server, table: string, query: string): Promise<number> {
  const { metrics } = await server.call<TableDescription>(`/v1/tables/${table}`);
  return metrics.rowsWritten + (await caughtUp(server, query)).metrics.rowsWritten;
}
