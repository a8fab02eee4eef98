import { expect, vi } from "vitest";
import { orRefuse } from "../../src/durable/rpc/refusal.ts";
import { FORMAT_VERSION } from "../../src/durable/storage/format.ts";
import { bag } from "../simulation/client.ts";
import { deployed, refusalOf, times } from "./deployment.ts";

deployed("a script stops at the statement that fails, and says which", async (client) => {
  const problem = await refusalOf(client.sql("CREATE TABLE a (x INT);\nSELECT y FROM a;\nCREATE TABLE b (x INT)"));
  expect(problem).toMatchObject({ status: 400, statement: 2, line: 2, column: 8 });
  expect((await client.sql("SHOW TABLES")).rows).toEqual([{ "table name": "a" }]);
});

deployed("a script that does not parse runs nothing", async (client) => {
  expect((await refusalOf(client.sql("CREATE TABLE a (x INT); SELEC 1"))).status).toBe(400);
  expect((await client.sql("SHOW TABLES")).rows).toEqual([]);
});

deployed("names are shared, and must fit a URL", async (client) => {
  await client.sql("CREATE TABLE t (x INT); CREATE TABLE IF NOT EXISTS t (y INT)");
  expect((await client.describeTable("T")).columns).toEqual([{ name: "x", type: "INT" }]);
  expect((await refusalOf(client.sql("CREATE VIEW t AS SELECT 1"))).status).toBe(409);
  expect((await refusalOf(client.sql("DROP VIEW t"))).detail).toContain("Use DROP TABLE");
  for (const name of ["..", "a\u0001b", "x".repeat(256)]) {
    expect((await refusalOf(client.sql(`CREATE TABLE \`${name}\` (x INT)`))).status).toBe(400);
  }
});

deployed("SET holds for the rest of its script only", async (client) => {
  const select = "SELECT CAST(TO_TIMESTAMP_LTZ(0, 3) AS STRING) AS t";
  const tokyo = "SET 'table.local-time-zone' = 'Asia/Tokyo'";
  expect((await client.sql(`${tokyo}; ${select}`)).rows).toEqual([{ t: "1970-01-01 09:00:00.000" }]);
  expect((await client.sql(`${tokyo}; RESET; ${select}`)).rows).toEqual([{ t: "1970-01-01 00:00:00.000" }]);
  expect((await client.sql(select)).rows).toEqual([{ t: "1970-01-01 00:00:00.000" }]);
  expect(await refusalOf(client.sql("SET 'retension' = '1 d'"))).toMatchObject({ code: "invalid_option", line: 1 });
});

deployed("a table from JSON is the one that its SQL gives", async (client) => {
  const columns = [
    { name: "k`", type: "STRING NOT NULL" },
    { name: "ms", type: "BIGINT" },
    { name: "ts", as: "TO_TIMESTAMP_LTZ(ms, 3)" },
  ];
  const request = { name: "t", columns, primaryKey: ["k`"], watermark: { column: "ts", delay: "90500 ms" } };
  const { sql } = orRefuse(await client.catalog.createTable(request));
  await client.sql(`DROP TABLE t; ${sql}`);
  expect((await client.post("t", [{ "k`": "a", ms: 1_700_000_100_000 }])).watermark).toBe("2023-11-14T22:13:29.500Z");
  const { rows } = await client.sql("DESCRIBE t");
  expect(rows[0]).toEqual({ name: "k`", type: "STRING", null: false, key: "PRI(k`)", extras: null, watermark: null });
  const smuggled = { name: "u", columns: [{ name: "a", type: "INT, b INT" }] };
  expect(await client.catalog.createTable(smuggled)).toMatchObject({ status: 400 });
});

deployed("CASCADE drops all that depends on a name, and nothing else", async (client) => {
  await client.sql(`
    CREATE TABLE t (k INT PRIMARY KEY NOT ENFORCED, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
    CREATE TABLE other (k INT PRIMARY KEY NOT ENFORCED);
    CREATE TEMPORAL FUNCTION t_at ON t (ts) KEY (k);
    CREATE VIEW v AS SELECT k FROM t;
    CREATE MATERIALIZED VIEW q AS SELECT k FROM v;
    INSERT INTO other SELECT k FROM q;
    INSERT INTO t VALUES (1, TIMESTAMP '2024-01-01 00:00:00')`);
  expect((await refusalOf(client.sql("DROP VIEW v"))).status).toBe(409);
  expect((await client.sql("DROP TABLE t CASCADE")).dropped.sort()).toEqual([
    "insert_into_other",
    "q",
    "t",
    "t_at",
    "v",
  ]);
  expect(await client.rows("other", "table")).toEqual([{ k: 1 }]);
  expect((await refusalOf(client.post("t", [{ k: 1 }]))).status).toBe(404);
});

deployed("a cycle is refused with its route", async (client) => {
  await client.sql(
    "CREATE TABLE a (x INT); CREATE TABLE b (x INT); INSERT INTO b SELECT x FROM a; CREATE VIEW v AS SELECT x FROM b",
  );
  expect((await refusalOf(client.sql("INSERT INTO a SELECT x FROM v"))).detail).toContain(
    "`a` → `insert_into_b` → `b` → `a`",
  );
  expect((await refusalOf(client.sql("INSERT INTO a SELECT x FROM a"))).detail).toContain("cycle");
});

deployed("a statement set is all or nothing", async (client) => {
  await client.sql("CREATE TABLE a (x INT); CREATE TABLE b (x INT); CREATE TABLE c (x INT)");
  const set = (second: string): string => `EXECUTE STATEMENT SET BEGIN INSERT INTO b SELECT x FROM a; ${second}; END`;
  expect((await refusalOf(client.sql(set("INSERT INTO a SELECT x FROM b")))).detail).toContain("cycle");
  expect(await client.catalog.list("query")).toEqual([]);
  const { queries } = await client.sql(`SET 'pipeline.name' = 'p'; ${set("INSERT INTO c SELECT x + 1 FROM b")}`);
  expect(queries).toEqual(["p_1", "p_2"]);
  await client.post("a", [{ x: 1 }]);
  expect(await client.rows("c", "table")).toEqual([{ x: 2 }]);
});

deployed("DDL that cannot reach an object is finished later, and holds up no other", async (client, world) => {
  await client.sql("CREATE TABLE t (x INT); INSERT INTO t VALUES (1)");
  world.unreachable.add("q");
  expect((await refusalOf(client.sql("CREATE MATERIALIZED VIEW q AS SELECT x FROM t"))).code).toBe("change_pending");
  await client.sql("CREATE TABLE u (x INT)");
  world.restartAll();
  world.unreachable.clear();
  await world.timeline.sleep(10_000);
  expect(await client.rows("q")).toEqual([{ x: 1 }]);
});

deployed("retries of a pause that cannot be delivered do not pile up", async (client, world) => {
  await client.sql("CREATE TABLE t (x INT); CREATE MATERIALIZED VIEW q AS SELECT x FROM t");
  world.unreachable.add("q");
  for (let i = 0; i < 20; i++)
    expect((await refusalOf(client.setPaused("q", i % 2 === 1))).code).toBe("change_pending");
  world.unreachable.clear();
  let commands = 0;
  world.onCall = (_, method) => method === "command" && commands++;
  expect([(await client.describe("q")).status, commands]).toEqual(["paused", 2]);
});

deployed("a one-shot SELECT sees current rows only, in order", async (client) => {
  await client.sql(
    "CREATE TABLE t (k INT PRIMARY KEY NOT ENFORCED, d INT); INSERT INTO t VALUES (1, 0), (2, 5), (3, 2)",
  );
  expect(await refusalOf(client.sql("SELECT 10 / d FROM t"))).toMatchObject({ status: 400, code: "expression_failed" });
  await client.sql("INSERT INTO t (d, k) VALUES (10, 1)");
  expect((await client.sql("SELECT 10 / d AS x FROM t ORDER BY k DESC")).rows).toEqual([{ x: 5 }, { x: 2 }, { x: 1 }]);
});

deployed("a one-shot SELECT spills its state, and bounds its result", async (client, world) => {
  world.memoryBytes = 200_000;
  await client.sql("CREATE TABLE t (x INT)");
  await client.post(
    "t",
    times(20_000, (i) => ({ x: i % 15_000 })),
  );
  expect(bag((await client.sql("SELECT COUNT(DISTINCT x) AS n FROM t")).rows)).toEqual(bag([{ n: 15_000 }]));
  expect(world.actor("query", "\u0001scratch-0").disk.sql.rowsWritten).toBeGreaterThan(0);
  const sixTimes = "SELECT x, y FROM t CROSS JOIN (VALUES (1), (2), (3), (4), (5), (6)) AS v (y)";
  expect((await refusalOf(client.sql(sixTimes))).status).toBe(413);
});

deployed("a name that does not exist costs no storage", async (client, world) => {
  expect((await refusalOf(client.post("nothing", [{ x: 1 }]))).status).toBe(404);
  expect((await refusalOf(client.rows("nothing", "table"))).status).toBe(404);
  expect(world.actor("table", "nothing").disk.sql.rowsWritten).toBe(0);
});

deployed("each object refuses a newer format", async (client, world) => {
  await client.sql("CREATE TABLE t (x INT); CREATE MATERIALIZED VIEW q AS SELECT x FROM t");
  await world.timeline.sleep(10_000);
  world.restartAll();
  for (const actor of world.actors) actor.disk.sql.exec("UPDATE format SET version = ?", FORMAT_VERSION + 1);
  for (const call of [() => client.sql("SHOW TABLES"), () => client.post("t", [{ x: 1 }]), () => client.rows("q")]) {
    expect((await refusalOf(call())).code).toBe("newer_format");
  }
});

deployed("tokens outlast a restart, and end when they expire or are revoked", async (client, world) => {
  const { now } = world.timeline;
  const brief = { id: "a1", scopes: ["read:q"], createdAt: now, expiresAt: now + 5000 };
  const lasting = { ...brief, id: "b2", expiresAt: null };
  const key = await client.catalog.tokenKey();
  for (const token of [brief, lasting]) await client.catalog.addToken(token);
  world.restartAll();
  expect([await client.catalog.tokenKey(), await client.catalog.listTokens()]).toEqual([key, [brief, lasting]]);
  await world.timeline.sleep(5000);
  expect([await client.catalog.revokeToken("b2"), await client.catalog.revokeToken("b2")]).toEqual([true, false]);
  expect([await client.catalog.getToken("a1"), await client.catalog.getToken("b2")]).toEqual([null, null]);
});

deployed("INSERT neither cuts text nor drops a fraction", async (client) => {
  await client.sql(`CREATE TABLE t (s VARCHAR(2), c ARRAY<CHAR(3)>, n INT); CREATE TABLE u (s CHAR(1));
    INSERT INTO u SELECT s FROM t; INSERT INTO t VALUES ('abcd', ARRAY['a'], 1)`);
  expect(await client.rows("t", "table")).toEqual([{ s: "abcd", c: ["a"], n: 1 }]);
  expect(await client.rows("u", "table")).toEqual([{ s: "abcd" }]);
  expect((await refusalOf(client.sql("INSERT INTO t (n) VALUES (1.5)"))).detail).toContain("Add a CAST");
});

deployed("a Flink script's cluster settings are accepted, but not batch mode", async (client) => {
  const settings = "SET 'parallelism.default' = '4'; SET 'execution.runtime-mode' = 'streaming'";
  await client.sql(`${settings}; CREATE MATERIALIZED VIEW q AS SELECT 1 AS one`);
  expect(await client.rows("q")).toEqual([{ one: 1 }]);
  expect((await refusalOf(client.sql("SET 'execution.runtime-mode' = 'batch'"))).code).toBe("invalid_option");
});

deployed("views that double a plan at each level are refused at the limit", async (client) => {
  const views = times(40, (i) => `CREATE VIEW v${i + 1} AS SELECT x FROM v${i} UNION ALL SELECT x FROM v${i}`);
  const problem = await refusalOf(client.sql(`CREATE TABLE v0 (x INT); ${views.join("; ")}; SELECT x FROM v40`));
  expect(problem).toMatchObject({ status: 400, code: "sql_limit" });
  expect((await client.sql("SELECT COUNT(*) AS n FROM v3")).rows).toEqual([{ n: 0 }]);
});

deployed("a late copy of a drop spares the next table of that name, even one half created", async (client, world) => {
  const commands: Parameters<TaskPeer["command"]>[] = [];
  world.onCall = (_, method, args) => void (method === "command" && commands.push(args));
  await client.sql("CREATE TABLE t (x INT); DROP TABLE t");
  const drop = commands[1];
  expect(drop[2].kind).toBe("drop");

  // The new table comes to exist, but the write that ends its `create` fails.
  const { disk } = world.actor("table", "t");
  const write = disk.write.bind(disk);
  const failing = vi.spyOn(disk, "write").mockImplementation((query, ...parameters) => {
    if (parameters[0] === "serial") throw new Error("Injected: the write failed.");
    return write(query, ...parameters);
  });
  expect((await refusalOf(client.sql("CREATE TABLE t (x INT)"))).code).toBe("change_pending");
  failing.mockRestore();
  expect((await client.post("t", [{ x: 1 }])).accepted).toBe(1);

  await world.stub<TaskPeer>("table", "t", null).command(...drop);
  expect((await client.sql("SELECT x FROM t")).rows).toEqual([{ x: 1 }]);
});
