// Delivery goes on whatever the platform does to calls and alarms, and costs little while it cannot.
import { expect } from "vitest";
import type { Client } from "../simulation/client.ts";
import type { World } from "../simulation/world.ts";
import { CALL_DEPTH } from "../simulation/world.ts";
import { billedRows, deployed, staysAsleep, times } from "./deployment.ts";

const HOUR = 3_600_000;

/** `s0` is a table, and each later stage adds one to the last. Every `tableEvery`th is a table that a query fills. */
async function chain(client: Client, length: number, tableEvery = Number.POSITIVE_INFINITY): Promise<void> {
  const stages = times(length, (i) => {
    const select = `SELECT v + 1 AS v FROM s${i}`;
    const name = `s${i + 1}`;
    const isTable = i % tableEvery === 1 && tableEvery < length;
    return isTable
      ? `CREATE TABLE ${name} (v INT); INSERT INTO ${name} ${select}`
      : `CREATE MATERIALIZED VIEW ${name} AS ${select}`;
  });
  await client.sql(["CREATE TABLE s0 (v INT)", ...stages].join(";"));
  await client.world.timeline.sleep(20_000);
}

/** The times at which that method is called from now on. */
function callTimes(world: World, method: string): number[] {
  const calls: number[] = [];
  world.onCall = (_, called) => called === method && calls.push(world.timeline.now);
  return calls;
}

function loseAlarms(world: World): void {
  world.restartAll();
  for (const actor of world.actors) actor.loseAlarm();
}

deployed("wait=true covers a chain of 60 views and tables, and no call is too deep", async (client, world) => {
  world.maxCallDepth = CALL_DEPTH;
  await chain(client, 60, 3);
  const answers = await Promise.all(
    times(20, async (v) => {
      await world.timeline.sleep(v * 37);
      const { pending } = await client.post("s0", [{ v }]);
      return [pending, (await client.rows("s60")).some((row) => row.v === v + 60)];
    }),
  );
  expect(answers).toEqual(times(20, () => [false, true]));
  await client.sql("INSERT INTO s0 VALUES (100)");
  expect(await client.rows("s60")).toHaveLength(21);
  expect([world.callsTooDeep, await staysAsleep(world)]).toEqual([0, true]);
});

deployed("a chain of ten needs no alarm to pass a row on", async (client, world) => {
  await chain(client, 10);
  const before = billedRows(world);
  await client.post("s0", [{ v: 0 }]);
  await world.timeline.sleep(20_000);
  // A commit in each object, and an alarm in each that pushes.
  expect(billedRows(world) - before).toBe(11 + 10);
});

deployed("a push that hangs is given up and repeated", async (client, world) => {
  await chain(client, 1);
  world.hanging.add("s1");
  await client.post("s0", [{ v: 0 }], { wait: false });
  await world.timeline.sleep(100);
  world.hanging.clear();
  await world.timeline.sleep(45_000);
  expect([await client.rows("s1"), await staysAsleep(world)]).toEqual([[{ v: 1 }], true]);
});

deployed("a drain that hangs holds up no later request", async (client, world) => {
  await chain(client, 2);
  world.onCall = (to, method) => method === "drain" && world.hanging.add(to.name);
  expect((await client.post("s0", [{ v: 0 }])).pending).toBe(true);
  world.onCall = () => {};
  world.hanging.clear();
  expect((await client.post("s0", [{ v: 1 }])).pending).toBe(false);
});

for (const method of ["receive", "drain"]) {
  deployed(`an overloaded object gets no ${method} for 5 s`, async (client, world) => {
    await chain(client, 2);
    const calls: number[] = [];
    world.onCall = (to, called) => {
      if (to.name !== "s1" || called !== method || calls.push(world.timeline.now) > 2) return;
      throw Object.assign(new Error("Durable Object is overloaded."), { overloaded: true });
    };
    expect((await client.post("s0", [{ v: 0 }])).pending).toBe(false);
    expect(Math.min(calls[1] - calls[0], calls[2] - calls[1])).toBeGreaterThanOrEqual(5000);
  });
}

const CLOCK_WINDOW = `
  CREATE TABLE t (v INT, now AS PROCTIME());
  CREATE MATERIALIZED VIEW q AS SELECT SUM(v) AS total FROM t GROUP BY TUMBLE(now, INTERVAL '1' HOUR);
  INSERT INTO t VALUES (5)`;

for (const restarts of [true, false]) {
  deployed(
    `a lost alarm is set again by the next call ${restarts ? "after" : "without"} a restart`,
    async (client, world) => {
      await client.sql(CLOCK_WINDOW);
      await world.timeline.sleep(20_000);
      if (restarts) world.restartAll();
      world.actor("query", "q").loseAlarm();
      await world.timeline.sleep(2 * HOUR);
      expect(await client.rows("q")).toEqual([]);
      await world.timeline.sleep(100);
      expect(await client.rows("q")).toEqual([{ total: 5 }]);
    },
  );
}

deployed("waking costs no row while the alarm is in place", async (client, world) => {
  await client.sql(CLOCK_WINDOW);
  await world.timeline.sleep(20_000);
  const before = billedRows(world);
  for (const call of [() => client.rows("q"), () => client.rows("t", "table"), () => client.describe("q")]) {
    world.restartAll();
    await call();
    await world.timeline.sleep(20_000);
  }
  expect(billedRows(world)).toBe(before);
});

deployed("rows whose push and alarm were both lost arrive once someone asks for the lag", async (client, world) => {
  await chain(client, 1);
  world.hanging.add("s1");
  await client.post("s0", [{ v: 0 }], { wait: false });
  world.hanging.clear();
  loseAlarms(world);
  await client.describe("s1");
  await world.timeline.sleep(100);
  expect(await client.rows("s1")).toEqual([{ v: 1 }]);
});

deployed("a sink's failure ends with its cause, though the alarm for its retry was lost", async (client, world) => {
  world.onFetch = () => new Response(null, { status: 500 });
  await client.sql(`
    CREATE TABLE t (v INT); CREATE TABLE s (v INT) WITH ('connector' = 'http', 'url' = 'https://hooks.example/');
    INSERT INTO s SELECT v FROM t; INSERT INTO t VALUES (1)`);
  await world.timeline.sleep(HOUR);
  loseAlarms(world);
  world.onFetch = () => new Response();
  expect((await client.describe("insert_into_s")).target?.error).toContain("500");
  await world.timeline.sleep(301_000);
  const fetches: string[] = [];
  world.onFetch = (url) => new Response(String(fetches.push(url)));
  expect([(await client.describe("insert_into_s")).target, fetches]).toMatchObject([{ lag: 0, error: null }, []]);
});

deployed("the catalog sets its lost alarm again", async (client, world) => {
  world.unreachable.add("t");
  await client.sql("CREATE TABLE t (v INT)").catch(() => {});
  loseAlarms(world);
  await client.catalog.listTokens();
  await world.timeline.sleep(100);
  world.unreachable.clear();
  await world.timeline.sleep(60_000);
  expect((await client.post("t", [{ v: 1 }])).accepted).toBe(1);
});

deployed("a look-up join with a stuck right side is seldom pushed to, and goes on at once", async (client, world) => {
  world.evictsIdle = true;
  await client.sql(`
    CREATE TABLE raw (k INT, price INT); CREATE TABLE sales (k INT, now AS PROCTIME());
    INSERT INTO sales VALUES (1); INSERT INTO raw VALUES (1, 7)`);
  world.unreachable.add("raw");
  await client
    .sql("CREATE MATERIALIZED VIEW prices AS SELECT k, MAX(price) AS price FROM raw GROUP BY k")
    .catch(() => {});
  await client.setPaused("prices", true).catch(() => {});
  world.unreachable.clear();
  await world.timeline.sleep(10_000);
  await client.sql(`CREATE MATERIALIZED VIEW q AS
    SELECT p.price FROM sales s LEFT JOIN prices FOR SYSTEM_TIME AS OF s.now AS p ON s.k = p.k`);
  await world.timeline.sleep(HOUR);
  const before = billedRows(world);
  const pushes = callTimes(world, "receive");
  await world.timeline.sleep(HOUR);
  expect([pushes.length, billedRows(world) - before <= 36]).toEqual([12, true]);
  expect(await client.describe("q")).toMatchObject({ status: "backfilling", error: null });
  await client.setPaused("prices", false);
  await world.timeline.sleep(200);
  expect([await client.rows("q"), await staysAsleep(world)]).toEqual([[{ price: 7 }], true]);
});

const AT = (second: number): string => new Date(Date.UTC(2026, 0, 1, 0, 0, second)).toISOString();

deployed("a query that was idle before a restart says when it no longer is", async (client, world) => {
  await client.sql(`
    CREATE TABLE quiet (v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts) WITH ('scan.watermark.idle-timeout' = '1 min');
    CREATE TABLE busy (v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
    CREATE MATERIALIZED VIEW kept AS SELECT v, ts FROM quiet WHERE v > 0;
    CREATE MATERIALIZED VIEW merged AS SELECT v, ts FROM kept UNION ALL SELECT v, ts FROM busy`);
  await client.post("quiet", [{ v: 1, ts: AT(10) }]);
  await world.timeline.sleep(61_000);
  world.restartAll();
  // It is filtered out and moves no watermark, but it shows that the table is active.
  await client.post("quiet", [{ v: 0, ts: AT(10) }]);
  await client.post("busy", [{ v: 1, ts: AT(50) }]);
  expect((await client.describe("merged")).watermark).toContain("00:00:10");
});
