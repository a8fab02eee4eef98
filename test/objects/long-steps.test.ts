// Steps and uploads that outlast a call. The pieces are made small, so that a few thousand rows take many.
import { expect } from "vitest";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import { LIMITS } from "../../src/engine/core/limits.ts";
import type { Client } from "../simulation/client.ts";
import { deployed, staysAsleep, times } from "./deployment.ts";

const SMALL_PIECES = { ...TUNING, pieceUnits: 2000 };
const NO_WAIT = { wait: false };
const csv = (header: string, lines: string[]): string => [header, ...lines].join("\n");

/** Each row of `t` then costs 10¹² rows of work. */
function endless(name: string): string {
  return `CREATE MATERIALIZED VIEW ${name} AS SELECT COUNT(t.n + a.n + b.n + c.n + d.n) AS n FROM t, u a, u b, u c, u d`;
}

async function startEndless(client: Client, names: string[]): Promise<void> {
  await client.sql("CREATE TABLE t (n INT); CREATE TABLE u (n INT)");
  await client.post("u", csv("n", times(1000, String)));
  for (const name of names) {
    await client.sql(endless(name));
    await client.settle(name);
  }
  await client.post("t", [{ n: 1 }], NO_WAIT);
}

async function renameInPieces(client: Client): Promise<void> {
  client.world.tuning = SMALL_PIECES;
  await client.sql(`CREATE TABLE f (id INT, k INT); CREATE TABLE d (k INT PRIMARY KEY NOT ENFORCED, name STRING);
    CREATE MATERIALIZED VIEW q AS SELECT id, name FROM f JOIN d USING (k);
    CREATE MATERIALIZED VIEW names AS SELECT name, COUNT(*) AS n FROM q GROUP BY name`);
  await client.post("d", [{ k: 1, name: "old" }]);
  await client.post(
    "f",
    csv(
      "id,k",
      times(3000, (id) => `${id},1`),
    ),
  );
  await client.settle("names");
  await client.post("d", [{ k: 1, name: "new" }], NO_WAIT);
}

async function namesIn(client: Client): Promise<string> {
  const rows = await client.rows("q");
  return `${rows.length} ${[...new Set(rows.map(({ name }) => name))]}`;
}

deployed("readers see the old result until a long step has ended, and then the new one", async (client) => {
  await renameInPieces(client);
  const seen: string[] = [];
  while (seen.at(-1) !== "3000 new" && seen.length < 200) seen.push(await namesIn(client));
  expect([...new Set(seen)]).toEqual(["3000 old", "3000 new"]);
  await client.settle("names");
  expect(await client.rows("names")).toEqual([{ name: "new", n: 3000 }]);
});

deployed("a long step that a restart cuts off begins again, and counts once", async (client, world) => {
  await renameInPieces(client);
  const query = world.actor("query", "q");
  const alarms = query.alarmsSet;
  while (query.alarmsSet < alarms + 4) await world.timeline.sleep(1);
  expect(await namesIn(client)).toBe("3000 old");
  world.restartAll();
  await client.settle("names");
  expect([await namesIn(client), (await client.describe("q")).metrics.rowsOut]).toEqual(["3000 new", 3 * 3000]);
  expect(await staysAsleep(world)).toBe(true);
});

deployed("an endless step starves nobody, and can be paused and dropped", async (client, world) => {
  world.tuning = SMALL_PIECES;
  await startEndless(client, ["q"]);
  await client.sql(`CREATE MATERIALIZED VIEW beside AS SELECT n FROM t;
    CREATE MATERIALIZED VIEW after AS SELECT n FROM q`);
  await client.settle("beside");
  await world.timeline.sleep(200);
  expect([await client.rows("beside"), await client.rows("after")]).toEqual([[{ n: 1 }], [{ n: 0 }]]);
  expect(await client.describe("q")).toMatchObject({ status: "running", inputs: [{ lag: 1 }, { lag: 0 }] });

  await client.setPaused("q", true);
  expect([await staysAsleep(world), await client.rows("q")]).toEqual([true, [{ n: 0 }]]);
  await client.setPaused("q", false);
  await world.timeline.sleep(200);
  await client.sql("DROP MATERIALIZED VIEW q CASCADE");
  expect(await staysAsleep(world)).toBe(true);
});

deployed("a step that kills its isolate ends as failed, and runs again once it is resumed", async (client, world) => {
  world.isolateCount = 1;
  await client.sql("CREATE TABLE t (n INT); CREATE MATERIALIZED VIEW q AS SELECT n FROM t WHERE RAND() < 2");
  await client.settle("q");
  world.poisoned.add("q");
  await client.persist(() => client.post("t", [{ n: 1 }], { ...NO_WAIT, idempotencyKey: "1" }));
  await world.timeline.sleep(3_600_000);
  const query = await client.persist(() => client.describe("q"));
  expect(query).toMatchObject({ status: "failed", error: expect.stringContaining("reset again and again") });

  await client.setPaused("q", true);
  world.poisoned.clear();
  await client.setPaused("q", false);
  await client.settle("q");
  expect(await client.rows("q")).toEqual([{ n: 1 }]);
});

deployed(
  "a keyed upload is applied in pieces, in its own order, and all at once for readers",
  async (client, world) => {
    world.tuning = { ...SMALL_PIECES, checkpointChars: 1000 };
    const count = 5000;
    const order = times(count, (i) => (i * 7919) % count);
    await client.sql("CREATE TABLE t (k INT PRIMARY KEY NOT ENFORCED, v INT)");
    await client.post(
      "t",
      csv(
        "k,v",
        times(count, (k) => `${k},1`),
      ),
    );
    const upload = client.post(
      "t",
      csv(
        "k,v",
        order.map((k) => `${k},2`),
      ),
    );
    const sums = [0];
    while (sums.at(-1) !== 2 * count && sums.length < 200) {
      sums.push((await client.rows("t", "table")).reduce((sum, { v }) => sum + v, 0));
    }
    expect([(await upload).accepted, [...new Set(sums)]]).toEqual([count, [0, count, 2 * count]]);
    const updates = (await client.changes("t", "table")).filter(({ op }) => op === "+U");
    expect(updates.map(({ row }) => row.k)).toEqual(order);
  },
);

deployed("silent uploads give up their places, and add no row", async (client, world) => {
  await client.sql("CREATE TABLE t (n INT)");
  const stream = (close: boolean): ReadableStream<Uint8Array> =>
    new ReadableStream({
      start(controller) {
        controller.enqueue(new TextEncoder().encode(`{"n":${Number(close)}}\n`));
        if (close) controller.close();
      },
    });
  const silent = times(LIMITS.uploads, () => client.postBytes("t", stream(false)));
  await world.timeline.sleep(29_000);
  expect(await client.postBytes("t", stream(true))).toMatchObject({ status: 429 });
  expect(await Promise.all(silent)).toMatchObject(times(LIMITS.uploads, () => ({ status: 408, code: "body_timeout" })));
  await client.postBytes("t", stream(true));
  expect(await client.rows("t", "table")).toEqual([{ n: 1 }]);
});

deployed("short rows whose computed columns are much work are decoded in pieces", async (client, world) => {
  world.tuning = { ...TUNING, pieceUnits: 100_000 };
  await client.sql("CREATE TABLE t (n INT, hash AS MD5(REPEAT('x', n)))");
  const table = world.actor("table", "t");
  const before = table.alarmsSet;
  const rows = times(4000, () => ({ n: 5000 }));
  expect(await client.post("t", rows)).toMatchObject({ accepted: 4000 });
  expect(table.alarmsSet - before).toBeGreaterThan(4);
});
