// Here the free plan's storage is 1 MB, so a holder is warned of from 100 KB, and the storage from 500 KB.
import { expect } from "vitest";
import type { IngestAnswer, IngestRequest } from "../../src/durable/rpc/worker-calls.ts";
import type { Client } from "../simulation/client.ts";
import type { World } from "../simulation/world.ts";
import { deployed, refusalOf, times } from "./deployment.ts";

const TABLE = "CREATE TABLE t (s STRING) WITH ('retention' = '1 min')";
const READERS = ["q", "well"]
  .map((name) => `CREATE MATERIALIZED VIEW ${name} AS SELECT COUNT(*) AS n FROM t`)
  .join(";");

async function start(client: Client, world: World, script: string): Promise<void> {
  world.tuning = { ...world.tuning, freePlanBytes: 1e6 };
  await client.sql(script);
}

async function postKilobytes(client: Client, count: number, request?: Partial<IngestRequest>): Promise<IngestAnswer> {
  await client.world.timeline.sleep(10_000);
  return client.post(
    "t",
    times(count, (i) => ({ s: String(i).padEnd(1000, "x") })),
    request,
  );
}

deployed("a paused reader shows as a holder, then in warnings, then in the 507", async (client, world) => {
  await start(client, world, `${TABLE}; ${READERS}`);
  await client.setPaused("q", true);
  expect(await postKilobytes(client, 50)).not.toHaveProperty("warnings");
  const early = await client.describeTable("t");
  expect(early).not.toHaveProperty("warnings");
  expect(early.holders).toEqual([{ name: "q", bytes: expect.closeTo(50_000, -3.5) }]);

  const held = {
    code: "log_held",
    detail: expect.stringMatching(/^`q` is paused and holds 15\d KB of the log of `t`/),
  };
  expect((await postKilobytes(client, 100)).warnings).toEqual([held]);
  expect((await client.describeTable("t")).warnings).toEqual([held]);
  expect((await client.describe("q")).warnings).toEqual([held]);
  expect(await client.describe("well")).not.toHaveProperty("warnings");

  const { warnings } = await postKilobytes(client, 400, { scoped: true });
  expect(warnings?.map(({ code }) => code)).toEqual(["storage_filling", "log_held"]);
  expect(JSON.stringify(warnings)).not.toContain("`q`");

  const { sql } = world.actor("table", "t").disk;
  sql.capacity = sql.size + 20_000;
  const full = await refusalOf(postKilobytes(client, 100));
  expect(full).toMatchObject({ status: 507, code: "storage_full", detail: expect.stringContaining("`q` is paused") });
  expect((await refusalOf(postKilobytes(client, 100, { scoped: true }))).detail).toContain("A reader is paused");

  await client.sql("DROP MATERIALIZED VIEW q");
  await world.timeline.sleep(120_000);
  expect(await postKilobytes(client, 100)).not.toHaveProperty("warnings");
  expect(await client.describeTable("t")).not.toHaveProperty("holders");
});

deployed("a sink that is down shows as the holder of its query's log", async (client, world) => {
  world.onFetch = () => new Response(null, { status: 500 });
  await start(
    client,
    world,
    `CREATE TABLE t (s STRING); CREATE TABLE hook (s STRING) WITH ('connector' = 'http', 'url' = 'https://hook.test/');
    SET 'retention' = '1 min'; INSERT INTO hook SELECT s FROM t`,
  );
  await postKilobytes(client, 150);
  await world.timeline.sleep(1000);
  const warnings = [{ code: "log_held", detail: expect.stringContaining("`hook` is failing") }];
  expect(await client.describe("insert_into_hook")).toMatchObject({ holders: [{ name: "hook" }], warnings });
  expect(await client.describeTable("hook")).toMatchObject({ warnings });
});

deployed("no reader is blamed for a log that is kept anyway, and each plan gets its warning", async (client, world) => {
  await start(client, world, `CREATE TABLE t (s STRING); ${READERS}`);
  await client.setPaused("q", true);
  expect((await postKilobytes(client, 600)).warnings).toEqual([
    { code: "storage_filling", detail: expect.stringContaining("1 MB on Cloudflare's free plan, and 10 MB on") },
  ]);
  expect(await postKilobytes(client, 600)).not.toHaveProperty("warnings");
  expect((await postKilobytes(client, 4000)).warnings).toEqual([
    { code: "storage_filling", detail: expect.stringContaining("no more rows at 10 MB.") },
  ]);
});

deployed("a reader that has all is no holder after a restart", async (client, world) => {
  await start(client, world, `CREATE TABLE t (s STRING); ${READERS}`);
  await postKilobytes(client, 150);
  await world.timeline.sleep(60_000);
  world.restartAll();
  expect(await client.describeTable("t")).not.toHaveProperty("holders");
});
