// One-shot SELECTs that outlast a call. Pieces are short here, and alarms are what lets such a SELECT go on.
import { expect } from "vitest";
import { orRefuse } from "../../src/durable/rpc/refusal.ts";
import type { ClientProbe } from "../../src/durable/rpc/worker-calls.ts";
import { LIMITS } from "../../src/engine/core/limits.ts";
import type { Client, Json } from "../simulation/client.ts";
import type { World } from "../simulation/world.ts";
import { billedRows, deployed, refusalOf, staysAsleep, times } from "./deployment.ts";

const LONG = "SELECT SUM(v) AS total FROM t";
const TOTAL = [{ total: (999 * 1000) / 2 }];

/** `LONG` takes 100 pages, and a piece lasts for five. */
async function fill(client: Client, world: World): Promise<void> {
  world.tuning = { ...world.tuning, snapshotRows: 10, pieceUnits: 20_000 };
  await client.sql("CREATE TABLE t (v INT PRIMARY KEY NOT ENFORCED)");
  await client.post(
    "t",
    times(1000, (v) => ({ v })),
  );
  await world.timeline.sleep(20_000);
}

async function select(client: Client, sql: string, isWaiting?: ClientProbe): Promise<Json[]> {
  return JSON.parse(orRefuse(await client.catalog.execute(sql, false, null, isWaiting))).results[0].rows;
}

function alarmsSet(world: World): number {
  return world.actors.reduce((count, actor) => count + actor.alarmsSet, 0);
}

deployed(
  "a long SELECT makes only a piece's calls between alarms, and a short one writes nothing",
  async (client, world) => {
    await fill(client, world);
    const before = billedRows(world);
    expect(await select(client, "SELECT v FROM t WHERE v = 7")).toEqual([{ v: 7 }]);
    expect(billedRows(world)).toBe(before);

    const scansByAlarm: number[] = [];
    world.onCall = (_, method) => {
      if (method === "scan") scansByAlarm.push(alarmsSet(world));
    };
    expect(await select(client, LONG)).toEqual(TOTAL);
    const pieces = [...Map.groupBy(scansByAlarm, (alarm) => alarm).values()];
    expect(Math.max(...pieces.map((scans) => scans.length))).toBe(5);
    expect(await staysAsleep(world)).toBe(true);
  },
);

deployed(
  "more long SELECTs than can run at once all end, and a short one does not wait for them",
  async (client, world) => {
    await fill(client, world);
    let ended = 0;
    const long = times(20, () => select(client, LONG).finally(() => ended++));
    await world.timeline.sleep(100);
    expect(await select(client, "SELECT v FROM t WHERE v = 7")).toEqual([{ v: 7 }]);
    expect(ended).toBe(0);
    expect(await Promise.all(long)).toEqual(times(20, () => TOTAL));
  },
);

const DEPARTURES: Record<string, ClientProbe> = {
  "says so": async () => false,
  "is gone": () => Promise.reject(new Error("The request has ended.")),
};

for (const [how, isWaiting] of Object.entries(DEPARTURES)) {
  deployed(
    `SELECTs stop, running or queued, when their client has left and the Worker ${how}`,
    async (client, world) => {
      await fill(client, world);
      world.defects = { noAlarms: true };
      const began = world.timeline.now;
      const problems = await Promise.all(times(20, () => refusalOf(select(client, LONG, isWaiting))));
      expect(new Set(problems.map(({ code }) => code))).toEqual(new Set(["unavailable"]));
      expect(world.timeline.now - began).toBeLessThan(5000);
      world.defects = {};
      expect(await Promise.all(times(8, () => select(client, LONG, async () => true)))).toEqual(times(8, () => TOTAL));
      expect(await staysAsleep(world)).toBe(true);
    },
  );
}

deployed("a SELECT that does not end is refused at the deadline", async (client, world) => {
  await fill(client, world);
  world.defects = { noAlarms: true };
  const began = world.timeline.now;
  expect(await refusalOf(select(client, LONG, async () => true))).toMatchObject({
    status: 400,
    code: "select_timed_out",
    statement: 1,
  });
  expect(Math.round((world.timeline.now - began) / 1000)).toBe(LIMITS.oneShotSeconds);
});

deployed("a result that outgrows the memory budget spills, and comes out whole and in order", async (client, world) => {
  world.memoryBytes = 2 ** 20;
  await client.sql("CREATE TABLE t (v INT)");
  await client.post(
    "t",
    times(400, (v) => ({ v })),
  );
  await world.timeline.sleep(20_000);
  const wide = "SELECT v, REPEAT(CAST(v AS STRING), 4000) AS s FROM t";
  const expected = times(400, (v) => ({ v, s: String(v).repeat(4000) }));
  const before = billedRows(world);
  expect(await select(client, wide)).toEqual(expected);
  expect(billedRows(world)).toBeGreaterThan(before);
  expect(await select(client, `${wide} ORDER BY -v`)).toEqual(expected.toReversed());
});

deployed("an input holds its log for as long as a SELECT takes over one page", async (client, world) => {
  world.tuning = { ...world.tuning, pushChars: 1, pieceUnits: 1 };
  await client.sql("CREATE TABLE log (v INT) WITH ('retention' = '10 s')");
  for (const v of [1, 2, 3]) await client.post("log", [{ v }]);
  // Once it has its first page, the SELECT waits two minutes for the alarms that let it go on.
  world.onCall = (_, method) => {
    if (method !== "scan") return;
    world.onCall = () => {};
    const scratch = world.actors.filter((actor) => actor.kind === "query");
    for (const actor of scratch) actor.schedule = () => {};
    world.timeline.after(120_000, () => {
      for (const actor of scratch) Reflect.deleteProperty(actor, "schedule");
    });
  };
  const began = world.timeline.now;
  expect(await select(client, "SELECT SUM(v) AS total FROM log")).toEqual([{ total: 6 }]);
  expect(world.timeline.now - began).toBeGreaterThan(120_000);
});

deployed("SELECTs whose input hangs give up, so that others can run", async (client, world) => {
  await fill(client, world);
  world.hanging.add("t");
  const began = world.timeline.now;
  const hung = times(12, () => refusalOf(select(client, LONG)));
  await world.timeline.sleep(100);
  expect(await select(client, "SELECT 1 AS one")).toEqual([{ one: 1 }]);
  for (const problem of await Promise.all(hung)) expect(problem.code).toBe("unavailable");
  expect(world.timeline.now - began).toBeLessThan(40_000);
});
