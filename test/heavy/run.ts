// npm run test:heavy [-- QUERY ...]
//
// Feeds each operator more than an isolate can hold, in workerd with production's 128 MB heap: once as few long rows,
// and once as many short ones. A crash ends the run. The waits for /health show the longest call, and are not judged.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { QueryDescription } from "../../src/durable/rpc/worker-calls.ts";
import { Engine } from "../engine/harness.ts";
import { setup } from "../process/bundle.ts";
import { Server } from "../process/server.ts";
import { type HeavyQuery, QUERIES, START, TABLES } from "./queries.ts";

const SHAPES = [
  { rows: 300, docLength: 500 * 1024 },
  { rows: 400_000, docLength: 40 },
];
const REQUEST_BYTES = 3 * 2 ** 20;
const HIGH = 2 ** 30;
const MOST_POLLS = 3000;

function checkEveryOperatorHasQuery(): void {
  const engine = new Engine(TABLES);
  const kinds = Object.values(QUERIES).flatMap(({ sql }) => engine.plan(sql).nodes.map((node) => node.operation.kind));
  const source = readFileSync(new URL("../../src/engine/operators/create.ts", import.meta.url), "utf8");
  const known = [...source.matchAll(/case "(\w+)"/g)].map(([, kind]) => kind);
  assert.deepEqual(new Set(kinds), new Set(known));
}

function post(server: Server, table: string, rows: object[]): Promise<unknown> {
  return server.call(`/v1/tables/${table}/events`, rows.map((row) => JSON.stringify(row)).join("\n"));
}

async function fill(server: Server, ids: number[], docLength: number): Promise<void> {
  await server.call("/v1/sql", TABLES);
  const perRequest = Math.floor(REQUEST_BYTES / (docLength + 60));
  for (let first = 0; first < ids.length; first += perRequest) {
    const rowOf = (id: number): object => ({
      id,
      k: 1,
      doc: String(id).padStart(8, "0").padEnd(docLength, "x"),
      ts: new Date(START + id * 1000),
    });
    await post(server, "t", ids.slice(first, first + perRequest).map(rowOf));
  }
  await post(server, "one", [{ k: 1, ts: new Date(START) }]);
  for (const table of ["t", "one", "d"]) await server.call(`/v1/tables/${table}/watermark`, '{"to":"2025-01-01"}');
}

/** Gives the longest wait for /health, in seconds. */
async function settle(server: Server): Promise<number> {
  let longest = 0;
  for (let polls = 0; polls < MOST_POLLS; polls++) {
    const began = performance.now();
    await server.call("/health");
    longest = Math.max(longest, performance.now() - began);
    if (polls % 5 === 0) {
      const query = await server.call<QueryDescription>("/v1/queries/q");
      assert.equal(query.error, null);
      if (query.status === "running" && query.inputs.every(({ lag }) => lag === 0)) return longest / 1000;
    }
    await sleep(100);
  }
  throw new Error("The query never caught up.");
}

async function check(server: Server, { sql, ids }: HeavyQuery, all: number[], docLength: number): Promise<number> {
  const setThreshold = (v: number): Promise<unknown> => post(server, "d", [{ k: 1, v, ts: new Date(START) }]);
  await setThreshold(HIGH);
  await server.call("/v1/sql", `CREATE MATERIALIZED VIEW q AS ${sql}`);
  const backfill = await settle(server);
  await setThreshold(-1);
  const change = await settle(server);
  const totals = "SELECT COUNT(*) AS n, SUM(CAST(id AS BIGINT)) AS ids, MIN(CHAR_LENGTH(doc)) AS length FROM q";
  const { results } = await server.call<{ results: { rows: unknown }[] }>("/v1/sql", totals);
  const expected = ids(all);
  const sum = expected.reduce((total, id) => total + id, 0);
  assert.deepEqual(results[0].rows, [{ n: expected.length, ids: sum, length: docLength }]);
  await server.call("/v1/sql", "DROP MATERIALIZED VIEW q");
  return Math.max(backfill, change);
}

checkEveryOperatorHasQuery();
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(QUERIES);
const removeBundle = await setup();
for (const { rows, docLength } of SHAPES) {
  const server = await Server.start();
  try {
    const all = Array.from({ length: rows }, (_, id) => id);
    await fill(server, all, docLength);
    for (const name of names) {
      const began = performance.now();
      process.stdout.write(`${rows} rows of ${docLength} characters, ${name}: `);
      const longest = await check(server, QUERIES[name], all, docLength);
      console.log(
        `right after ${((performance.now() - began) / 1000).toFixed(0)} s, longest wait ${longest.toFixed(1)} s`,
      );
    }
  } finally {
    await server.stop();
  }
}
await removeBundle();
