// The operators' own entries are counted in test/engine. This holds the stored bytes that a user is shown and billed.
import { afterAll, beforeAll, expect, test } from "vitest";
import type { QueryDescription } from "../../src/durable/rpc/worker-calls.ts";
import { stretch, TABLES, TIME_BOUNDED } from "../engine/operators/time-bounded.ts";
import { Server } from "./server.ts";

let server: Server;
beforeAll(async () => {
  server = await Server.start();
});
afterAll(() => server.stop());

test("stateBytes stays flat over ten times the input, for every operator that the watermark bounds", async () => {
  const queries = { ...TIME_BOUNDED, unbounded: { sql: "SELECT DISTINCT k FROM t" } };
  const creates = Object.entries(queries).map(([name, { sql }]) => `CREATE MATERIALIZED VIEW \`${name}\` AS ${sql}`);
  await server.call("/v1/sql", [TABLES, ...creates].join(";"));
  const bytesAfter = async (from: number, to: number) => {
    for (let n = from; n < to; n += 20) {
      for (const table of ["t", "u", "r"]) {
        const rows = Array.from({ length: 20 }, (_, i) => stretch(table, n + i)).flat();
        await server.call(`/v1/tables/${table}/events?wait=true`, JSON.stringify(rows));
      }
    }
    const described = await server.call<{ queries: QueryDescription[] }>("/v1/queries");
    return Object.fromEntries(described.queries.map(({ name, metrics }) => [name, metrics.stateBytes]));
  };
  const [before, after] = [await bytesAfter(0, 20), await bytesAfter(20, 200)];
  const grown = Object.keys(queries).filter((name) => !(after[name] <= before[name] * 1.25));
  expect(grown, JSON.stringify({ before, after })).toEqual(["unbounded"]);
});
