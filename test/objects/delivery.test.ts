import { expect } from "vitest";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import type { WirePush } from "../../src/durable/rpc/wire.ts";
import { bag } from "../simulation/client.ts";
import { deployed, staysAsleep, times } from "./deployment.ts";

const SMALL = { ...TUNING, segmentChars: 200, pushChars: 400, snapshotRows: 7 };

deployed(
  "wait=true covers a chain of ten, through queries and tables, and no call goes upstream",
  async (client, world) => {
    await client.sql("CREATE TABLE s0 (v INT)");
    for (let i = 1; i <= 10; i++) {
      const select = `SELECT v + 1 AS v FROM s${i - 1}`;
      await client.sql(
        i % 3
          ? `CREATE MATERIALIZED VIEW s${i} AS ${select}`
          : `CREATE TABLE s${i} (v INT); INSERT INTO s${i} ${select}`,
      );
    }
    await client.settle("s10");
    const called: string[] = [];
    world.onCall = (to, method) => method === "receive" && called.push(to.name);
    expect((await client.post("s0", [{ v: 0 }])).pending).toBe(false);
    expect(called).toEqual(
      times(10, (i) => `s${i + 1}`).flatMap((name, i) => ((i + 1) % 3 ? [name] : [`insert_into_${name}`, name])),
    );
    expect(await client.rows("s10")).toEqual([{ v: 10 }]);
  },
);

deployed("a query that does not answer blocks nothing, and catches up by itself", async (client, world) => {
  await client.sql(
    "CREATE TABLE t (v INT); CREATE MATERIALIZED VIEW a AS SELECT v FROM t; CREATE MATERIALIZED VIEW b AS SELECT v FROM t",
  );
  world.unreachable.add("a");
  const began = world.timeline.now;
  await client.post("t", [{ v: 1 }], { wait: false });
  await client.settle("b");
  expect(world.timeline.now - began).toBeLessThan(500);
  expect((await client.post("t", [{ v: 2 }])).pending).toBe(true);
  expect(world.timeline.now - began).toBeLessThan(21_000);
  world.unreachable.clear();
  expect(await client.describe("a")).toMatchObject({ status: "failed", inputs: [{ lag: 2 }] });
  world.restartAll();
  await world.timeline.sleep(60_000);
  expect(await client.rows("a")).toEqual([{ v: 1 }, { v: 2 }]);
  expect(await staysAsleep(world)).toBe(true);
});

deployed("a failing query says why, backs off, is not waited for, and can be resumed", async (client, world) => {
  await client.sql("CREATE TABLE t (v INT); CREATE MATERIALIZED VIEW q AS SELECT SUM(v) AS total FROM t");
  await client.post("t", [{ v: 1 }]);
  const { sql } = world.actor("query", "q").disk;
  sql.capacity = 0;
  let attempts = 0;
  world.onCall = (_, method) => method === "receive" && attempts++;
  expect((await client.post("t", [{ v: 2 }])).pending).toBe(false);
  await world.timeline.sleep(3_600_000);
  expect(await client.describe("q")).toMatchObject({
    status: "failed",
    error: expect.stringContaining("full"),
    inputs: [{ lag: 1 }],
  });
  expect(attempts).toBeLessThan(25);
  expect(await client.rows("q")).toEqual([{ total: 1 }]);
  sql.capacity = 10e9;
  await client.setPaused("q", false);
  await world.timeline.sleep(100);
  expect(await client.describe("q")).toMatchObject({ status: "running", error: null });
  expect(await client.rows("q")).toEqual([{ total: 3 }]);
  // It could not store its status either, and said so.
  expect(world.surprises.splice(0).every((line) => line.includes("storage is full"))).toBe(true);
});

deployed("lag counts what is held up further upstream, and a watermark that is on its way", async (client) => {
  await client.sql(`
    CREATE TABLE t (v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
    CREATE MATERIALIZED VIEW a AS SELECT v, ts FROM t; CREATE MATERIALIZED VIEW b AS SELECT v FROM a`);
  await client.settle("b");
  await client.setPaused("a", true);
  await client.advance("t", "2024-01-01 00:00:00");
  expect((await client.describe("b")).inputs).toMatchObject([{ lag: 1 }]);
  await client.post(
    "t",
    times(3, (v) => ({ v, ts: "2024-01-01 00:00:01" })),
  );
  expect((await client.describe("b")).inputs).toMatchObject([{ lag: 3 }]);
});

deployed("a query on a query starts from a snapshot while that goes on changing", async (client, world) => {
  world.tuning = SMALL;
  await client.sql(
    "CREATE TABLE t (k INT); CREATE MATERIALIZED VIEW counts AS SELECT k, COUNT(*) AS n FROM t GROUP BY k",
  );
  const everyKey = times(100, (k) => ({ k }));
  for (let i = 0; i < 5; i++) await client.post("t", everyKey);
  await client.sql("CREATE MATERIALIZED VIEW copy AS SELECT k, n FROM counts");
  await client.post("t", everyKey, { wait: false });
  expect((await client.describe("copy")).status).toBe("backfilling");
  world.restartAll();
  await client.settle("copy");
  expect(bag(await client.rows("copy"))).toEqual(bag(times(100, (k) => ({ k, n: 6 }))));
  expect((await client.describe("copy")).metrics.rowsIn).toBe(100 + 200);
});

deployed("pushes are bounded, but a request is not split over steps", async (client, world) => {
  world.tuning = SMALL;
  await client.sql("CREATE TABLE t (v INT)");
  for (let i = 0; i < 3; i++)
    await client.post(
      "t",
      times(500, (v) => ({ v })),
    );
  await client.sql("CREATE MATERIALIZED VIEW q AS SELECT COUNT(*) AS n FROM t");
  await client.settle("q");
  expect((await client.changes("q")).filter(({ op }) => op !== "-U").map(({ row }) => row.n)).toEqual([
    500, 1000, 1500,
  ]);
});

deployed("a very large request goes in several pushes", async (client, world) => {
  await client.sql("CREATE TABLE t (pad STRING); CREATE MATERIALIZED VIEW q AS SELECT COUNT(*) AS n FROM t");
  let largest = 0;
  world.onCall = (_, method, [push]) => {
    if (method === "receive")
      largest = Math.max(largest, (push as WirePush).parts.map(({ segment }) => segment).join("").length);
  };
  await client.post(
    "t",
    times(1000, () => ({ pad: "x".repeat(10_000) })),
  );
  expect(await client.rows("q")).toEqual([{ n: 1000 }]);
  expect(largest).toBeLessThanOrEqual(TUNING.pushChars);
});

deployed("a backfill takes from the input that is behind in event time", async (client, world) => {
  world.tuning = SMALL;
  const row = (second: number): object => ({ k: second, ts: new Date(1e12 + second * 1000).toISOString() });
  await client.sql(
    ["dense", "sparse"]
      .map((name) => `CREATE TABLE ${name} (k INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts)`)
      .join(";"),
  );
  for (let i = 0; i < 100; i++)
    await client.post(
      "dense",
      times(20, (j) => row(i * 20 + j)),
    );
  for (let i = 0; i < 10; i++)
    await client.post(
      "sparse",
      times(20, (j) => row((i * 20 + j) * 10)),
    );
  const order: string[] = [];
  world.onCall = (_, method, [push]) => method === "receive" && order.push((push as WirePush).sender);
  await client.sql(
    "CREATE MATERIALIZED VIEW q AS SELECT d.k FROM dense d JOIN sparse s ON d.k = s.k AND d.ts BETWEEN s.ts AND s.ts + INTERVAL '1' SECOND",
  );
  await client.settle("q");
  expect(await client.rows("q")).toHaveLength(200);
  // Taken as they came, the short input would have ended within the first fifth.
  for (const sender of new Set(order)) expect(order.lastIndexOf(sender) / order.length).toBeGreaterThan(0.7);
});

deployed("a look-up join waits for its right side, however long that takes", async (client, world) => {
  world.tuning = SMALL;
  await client.sql(`
    CREATE TABLE raw (k INT, price INT); CREATE TABLE sales (k INT, now AS PROCTIME());
    INSERT INTO sales VALUES (299)`);
  for (let i = 0; i < 30; i++)
    await client.post(
      "raw",
      times(10, (j) => ({ k: i * 10 + j, price: 7 })),
    );
  await client.sql("CREATE MATERIALIZED VIEW prices AS SELECT k, MAX(price) AS price FROM raw GROUP BY k");
  await client.setPaused("prices", true);
  await client.sql(
    "CREATE MATERIALIZED VIEW q AS SELECT p.price FROM sales s LEFT JOIN prices FOR SYSTEM_TIME AS OF s.now AS p ON s.k = p.k",
  );
  await world.timeline.sleep(60_000);
  await client.setPaused("prices", false);
  await client.settle("q");
  expect(await client.rows("q")).toEqual([{ price: 7 }]);
});

deployed("retracting one row keeps another's value under the table's key", async (client) => {
  await client.sql(`
    CREATE TABLE people (id INT PRIMARY KEY NOT ENFORCED, city STRING);
    CREATE TABLE someone (city STRING PRIMARY KEY NOT ENFORCED, id INT);
    INSERT INTO someone SELECT city, id FROM people;
    INSERT INTO people VALUES (1, 'Oslo'); INSERT INTO people VALUES (2, 'Oslo'); INSERT INTO people VALUES (3, 'Oslo');
    INSERT INTO people VALUES (1, 'Rome')`);
  expect(await client.rows("someone", "table")).toEqual([
    { city: "Oslo", id: 3 },
    { city: "Rome", id: 1 },
  ]);
  await client.sql("INSERT INTO people VALUES (3, 'Rome')");
  expect(await client.rows("someone", "table")).toEqual([
    { city: "Oslo", id: 2 },
    { city: "Rome", id: 3 },
  ]);
  await client.post("people", [{ op: "-D", row: { id: 2 } }], { options: { format: "changelog" } });
  expect(await client.rows("someone", "table")).toEqual([{ city: "Rome", id: 3 }]);
});

deployed("one writer's retraction leaves another writer's row", async (client) => {
  await client.sql(
    ["a", "b", "merged"].map((name) => `CREATE TABLE ${name} (k INT PRIMARY KEY NOT ENFORCED, v INT)`).join(";"),
  );
  await client.sql(`
    INSERT INTO merged SELECT * FROM a; INSERT INTO merged SELECT * FROM b;
    INSERT INTO a VALUES (1, 10), (2, 20); INSERT INTO b VALUES (1, 11)`);
  await client.post(
    "a",
    [1, 2].map((k) => ({ op: "-D", row: { k } })),
    { options: { format: "changelog" } },
  );
  expect(await client.rows("merged", "table")).toEqual([{ k: 1, v: 11 }]);
});

deployed("a row that the target refuses is kept under its errors", async (client) => {
  await client.sql(
    "CREATE TABLE a (v INT); CREATE TABLE b (v INT NOT NULL); INSERT INTO b SELECT v FROM a; INSERT INTO a VALUES (1), (NULL), (3)",
  );
  expect(await client.rows("b", "table")).toEqual([{ v: 1 }, { v: 3 }]);
  expect(await client.errors("b")).toMatchObject([{ column: "v", input: '{"v":null}' }]);
});

deployed("clock timers fire by alarm after a restart, but not while paused", async (client, world) => {
  await client.sql(`
    CREATE TABLE t (v INT, now AS PROCTIME());
    CREATE MATERIALIZED VIEW q AS SELECT SUM(v) AS total FROM t GROUP BY TUMBLE(now, INTERVAL '1' MINUTE);
    INSERT INTO t VALUES (5)`);
  world.restartAll();
  await world.timeline.sleep(61_000);
  await client.sql("INSERT INTO t VALUES (6)");
  await client.setPaused("q", true);
  await world.timeline.sleep(120_000);
  expect(await client.rows("q")).toEqual([{ total: 5 }]);
  await client.setPaused("q", false);
  expect(await staysAsleep(world)).toBe(true);
  expect(await client.rows("q")).toEqual([{ total: 5 }, { total: 6 }]);
});

deployed("a query with no input runs once", async (client, world) => {
  await client.sql("CREATE MATERIALIZED VIEW q AS SELECT * FROM (VALUES (1), (2)) AS v (x)");
  world.restartAll();
  expect([await client.rows("q"), await staysAsleep(world)]).toEqual([[{ x: 1 }, { x: 2 }], true]);
});
