// An object that is stuck holds up only what needs it, and only for a time-out.
import { expect, vi } from "vitest";
import { orRefuse } from "../../src/durable/rpc/refusal.ts";
import type { Description } from "../../src/durable/rpc/worker-calls.ts";
import type { World } from "../simulation/world.ts";
import { deployed, refusalOf } from "./deployment.ts";

const PIPELINE = "CREATE TABLE t (x INT); CREATE MATERIALIZED VIEW q AS SELECT x FROM t; INSERT INTO t VALUES (1)";

/** In virtual time. */
async function secondsOf(world: World, work: () => Promise<unknown>): Promise<number> {
  const start = world.timeline.now;
  await work();
  return (world.timeline.now - start) / 1000;
}

function codesOf({ warnings = [] }: Pick<Description, "warnings">): string[] {
  return warnings.map(({ code }) => code);
}

deployed("an object that hangs delays no unrelated call", async (client, world) => {
  await client.sql(PIPELINE);
  world.hanging.add("stuck");
  const stuck = refusalOf(client.sql("CREATE MATERIALIZED VIEW stuck AS SELECT x FROM t"));
  await world.timeline.sleep(100);
  const unrelated = async (): Promise<void> => {
    await client.sql("CREATE TABLE u (x INT); INSERT INTO u VALUES (2); SELECT * FROM t; DROP TABLE u");
    await client.setPaused("q", true);
    await client.describe("q");
    orRefuse(await client.catalog.resolve("table", "T"));
    orRefuse(await client.catalog.list("table"));
  };
  expect(await secondsOf(world, unrelated)).toBeLessThan(1);
  expect(await stuck).toMatchObject({
    code: "change_pending",
    detail: expect.stringContaining("`stuck`: There was no answer"),
  });
});

for (const restarts of [false, true]) {
  deployed(
    `a new query that is stuck blocks no later one on its input (restart: ${restarts})`,
    async (client, world) => {
      await client.sql(PIPELINE);
      world.unreachable.add("early");
      await refusalOf(client.sql("CREATE MATERIALIZED VIEW early AS SELECT x FROM t"));
      await client.sql("CREATE MATERIALIZED VIEW later AS SELECT x FROM t; INSERT INTO t VALUES (2)");
      expect(await client.rows("later")).toEqual([{ x: 1 }, { x: 2 }]);
      if (restarts) world.restartAll();
      world.unreachable.clear();
      await world.timeline.sleep(10_000);
      // Its subscription was overtaken, and must not be ignored for that.
      expect(await client.rows("early")).toEqual([{ x: 1 }, { x: 2 }]);
    },
  );
}

deployed(
  "a table whose object is yet to be created passes neither for ready nor for missing",
  async (client, world) => {
    world.unreachable.add("t");
    const create = "CREATE TABLE IF NOT EXISTS t (x INT)";
    for (let i = 0; i < 2; i++) expect((await refusalOf(client.sql(create))).code).toBe("change_pending");
    expect(await client.catalog.resolve("table", "t")).toMatchObject({ status: 503 });
    world.unreachable.clear();
    await client.sql(create);
    expect((await client.post("t", [{ x: 1 }])).accepted).toBe(1);
  },
);

deployed("commands that the first release left pending are finished", async (client, world) => {
  await client.sql(PIPELINE);
  world.unreachable.add("late");
  await refusalOf(client.sql("CREATE MATERIALIZED VIEW late AS SELECT x FROM t"));
  world.restartAll();
  const { sql } = world.actor("catalog", "catalog").disk;
  sql.exec(
    "UPDATE documents SET text = json_set(json_remove(text, '$.since'), '$.change', 1) WHERE name LIKE 'errand/%'",
  );
  await world.timeline.sleep(5000);
  world.unreachable.clear();
  await world.timeline.sleep(10_000);
  expect(await client.rows("late")).toEqual([{ x: 1 }]);
});

deployed("a SELECT whose object hangs ends", async (client, world) => {
  world.hanging.add("\u0001scratch-0");
  expect((await refusalOf(client.sql("SELECT 1"))).code).toBe("unavailable");
});

for (const sql of ["SELECT 1", "INSERT INTO t VALUES (1)"]) {
  deployed(`${sql} gives up within a minute on an object that gives no sign of life`, async (client, world) => {
    await client.sql("CREATE TABLE t (x INT)");
    world.hanging.add("\u0001scratch-0");
    const began = world.timeline.now;
    expect(await refusalOf(client.sql(sql))).toMatchObject({ status: 503, code: "unavailable" });
    expect(world.timeline.now - began).toBeLessThan(60_000);
  });
}

deployed(
  "a SELECT that is silent for 30 s, as one of the previous release can be, is awaited",
  async (client, world) => {
    world.hangMillis = 30_000;
    world.hanging.add("\u0001scratch-0");
    await expect(client.sql("SELECT 1")).resolves.toBeDefined();
  },
);

deployed("a writer starts only once its table knows it", async (client, world) => {
  await client.sql(`${PIPELINE}; CREATE TABLE copy (x INT)`);
  world.hanging.add("copy");
  expect((await refusalOf(client.sql("INSERT INTO copy SELECT x FROM t"))).detail).toContain("`copy`");
  expect((await refusalOf(client.rows("insert_into_copy"))).status).toBe(404);
  world.hanging.clear();
  await world.timeline.sleep(30_000);
  expect(await client.rows("copy", "table")).toEqual([{ x: 1 }]);
});

deployed("a list shows what it can, and says what it could not reach", async (client, world) => {
  await client.sql(`${PIPELINE}; CREATE TABLE u (x INT);
    CREATE MATERIALIZED VIEW r AS SELECT x FROM q; CREATE MATERIALIZED VIEW s AS SELECT x FROM r;
    CREATE MATERIALIZED VIEW well AS SELECT x FROM t`);
  await client.settle("s");
  for (const name of ["q", "r", "u"]) world.hanging.add(name);
  let queries: Description[] = [];
  const list = async (): Promise<void> => {
    queries = orRefuse(await client.catalog.list("query"));
  };
  expect(await secondsOf(world, list)).toBeLessThan(11);
  expect(queries).toMatchObject([
    { name: "q", sql: "SELECT x FROM t", status: "failed", inputs: [{ name: "t", lag: 1 }], metrics: { rowsIn: 0 } },
    { name: "r", status: "failed" },
    { name: "s", status: "running", metrics: { rowsIn: 1 } },
    { name: "well", status: "running", inputs: [{ lag: 0 }] },
  ]);
  expect(queries.map(codesOf)).toEqual([["unreachable"], ["unreachable", "lag_unknown"], ["lag_unknown"], []]);
  expect((await client.describe("s")).inputs[0].lag).toBeGreaterThan(0);
  expect(orRefuse(await client.catalog.list("table")).map(codesOf)).toEqual([[], ["unreachable"]]);
  expect((await refusalOf(client.describe("q"))).code).toBe("unavailable");
});

deployed("a query whose input hangs can be paused and dropped", async (client, world) => {
  await client.sql(PIPELINE);
  world.hanging.add("t");
  expect(orRefuse(await client.catalog.setPaused("q", true)).status).toBe("paused");
  const result = await client.sql("DROP MATERIALIZED VIEW q");
  expect([result.dropped, codesOf(result)]).toEqual([["q"], ["change_pending"]]);
  expect((await refusalOf(client.rows("q"))).status).toBe(404);
});

deployed("a query that hangs can be dropped, which frees its input at once", async (client, world) => {
  await client.sql(PIPELINE);
  world.hanging.add("q");
  await client.post("t", [{ x: 2 }], { wait: false });
  expect((await client.describeTable("t")).holders).toMatchObject([{ name: "q" }]);
  const dropped = client.catalog.drop("query", "q", false);
  await world.timeline.sleep(100);
  expect((await client.describeTable("t")).holders).toBeUndefined();
  expect(await dropped).toMatchObject([{ code: "change_pending" }]);
  world.hanging.clear();
  await world.timeline.sleep(30_000);
  expect((await refusalOf(client.rows("q"))).status).toBe(404);
});

deployed("a drop does not wait for a call that hangs, and outlasts it", async (client, world) => {
  world.hangMillis = 5000;
  world.hanging.add("t");
  const created = client.sql("CREATE TABLE t (x INT)");
  await world.timeline.sleep(100);
  world.hanging.clear();
  expect(await secondsOf(world, () => client.sql("DROP TABLE t"))).toBeLessThan(1);
  await created;
  await world.timeline.sleep(10_000);
  expect((await refusalOf(client.post("t", [{ x: 1 }]))).status).toBe(404);
});

deployed("a command that keeps failing holds up no other of its object", async (client, world) => {
  await client.sql(`${PIPELINE}; CREATE TABLE u (x INT)`);
  const { life } = world.actor("table", "t");
  const invoke = life.invoke.bind(life);
  vi.spyOn(life, "invoke").mockImplementation((method, args, ...rest) =>
    JSON.stringify(args).includes("addWriter") ? Promise.reject(new Error("Injected")) : invoke(method, args, ...rest),
  );
  await refusalOf(client.sql("INSERT INTO t SELECT x FROM u"));
  expect(await client.sql("DROP MATERIALIZED VIEW q")).toEqual({ dropped: ["q"] });
});

deployed("an overloaded object is not called again at once", async (client, world) => {
  await client.sql(PIPELINE);
  const stub = world.stub.bind(world);
  const command = vi.fn(() => Promise.reject(Object.assign(new Error("Overloaded"), { overloaded: true })));
  const overloaded = { command, report: command };
  const spy = vi
    .spyOn(world, "stub")
    .mockImplementation((kind, name, from) => (name === "q" ? overloaded : stub(kind, name, from)));
  for (let i = 0; i < 5; i++) await refusalOf(client.setPaused("q", true));
  await world.timeline.sleep(4000);
  expect(command).toHaveBeenCalledTimes(1);
  expect(await refusalOf(client.describe("q"))).toMatchObject({ status: 429, retryAfter: 5 });
  spy.mockRestore();
  await world.timeline.sleep(2000);
  expect((await client.describe("q")).status).toBe("paused");
});

deployed("retries for an object that stays away become rare, across restarts too", async (client, world) => {
  world.unreachable.add("t");
  await refusalOf(client.sql("CREATE TABLE t (x INT)"));
  const catalog = world.actor("catalog", "catalog");
  for (let i = 0; i < 180; i++) {
    await world.timeline.sleep(20_000);
    catalog.restart();
  }
  expect(catalog.alarmsSet).toBeLessThan(60);
});
