import { gzipSync } from "node:zlib";
import { expect } from "vitest";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import { tableNames } from "../../src/durable/storage/format.ts";
import { at } from "../flink/builders.ts";
import type { Change } from "../simulation/client.ts";
import { START } from "../simulation/world.ts";
import { deployed, refusalOf, staysAsleep, times } from "./deployment.ts";

const CHANGELOG = { options: { format: "changelog" } } as const;
const TIMED = "v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts";

function brief(changes: readonly Change[]): string[] {
  return changes.map(({ op, row }) => [op, ...Object.values(row)].join(" "));
}

function streamOf(chunks: readonly Uint8Array[]): ReadableStream<Uint8Array> {
  return ReadableStream.from(chunks);
}

deployed("a keyed table logs every version, with whole old rows", async (client) => {
  await client.sql("CREATE TABLE t (k INT PRIMARY KEY NOT ENFORCED, v INT NOT NULL)");
  const sent = [
    ["+I", 1, 10],
    ["+I", 1, 11],
    ["-U", 1, 0],
    ["+U", 1, 12],
    ["-U", 1, 0],
    ["+U", 2, 20],
    ["-D", 2],
    ["-D", 9],
  ];
  const answer = await client.post(
    "t",
    sent.map(([op, k, v]) => ({ op, row: { k, v } })),
    CHANGELOG,
  );
  expect(answer.accepted).toBe(8);
  const log = ["+I 1 10", "-U 1 10", "+U 1 11", "-U 1 11", "+U 1 12", "-D 1 12", "+I 2 20", "-D 2 20"];
  expect(brief(await client.changes("t", "table"))).toEqual(log);
  expect((await refusalOf(client.post("t", [{ op: "-D", row: { v: 1 } }], CHANGELOG))).errors).toMatchObject([
    { column: "k" },
  ]);
});

deployed("a retraction with no key finds its row by the physical columns", async (client, world) => {
  await client.sql(
    "CREATE TABLE t (v INT, at TIMESTAMP_LTZ(3) METADATA FROM 'timestamp') WITH ('changelog-mode' = 'I,UB,UA,D')",
  );
  await client.post("t", [{ v: 1 }, { v: 1 }]);
  await world.timeline.sleep(1000);
  const deletes = (count: number): Change[] => times(count, () => ({ op: "-D", row: { v: 1 } }));
  expect((await refusalOf(client.post("t", deletes(3), CHANGELOG))).errors).toMatchObject([{ row: 3 }]);
  expect(await client.rows("t", "table")).toHaveLength(2);
  expect(await client.post("t", deletes(3), { ...CHANGELOG, skipBadRows: true })).toMatchObject({
    accepted: 2,
    rejected: 1,
  });
  expect(await client.rows("t", "table")).toEqual([]);
  expect(await client.errors("t")).toMatchObject([{ input: '{"op":"-D","row":{"v":1}}' }]);
});

deployed("a Debezium update with no key is taken or skipped whole", async (client) => {
  await client.sql(
    "CREATE TABLE t (v INT NOT NULL) WITH ('changelog-mode' = 'I,UB,UA,D'); INSERT INTO t VALUES (1), (2)",
  );
  const updates = [
    [1, null],
    [7, 8],
    [2, 3],
  ].map(([from, to]) => ({ op: "u", before: { v: from }, after: { v: to } }));
  expect(await client.post("t", updates, { options: { format: "debezium-json" }, skipBadRows: true })).toMatchObject({
    accepted: 1,
    rejected: 2,
  });
  expect(await client.rows("t", "table")).toEqual([{ v: 1 }, { v: 3 }]);
});

deployed("a refused request does not spoil those that share its commit", async (client) => {
  await client.sql("CREATE TABLE t (v INT) WITH ('changelog-mode' = 'I,UB,UA,D')");
  const posts = times(12, (v) =>
    client.post("t", [{ op: v % 3 ? "+I" : "-D", row: { v } }], CHANGELOG).then(
      () => "ok",
      () => "refused",
    ),
  );
  expect(await Promise.all(posts)).toEqual(times(12, (v) => (v % 3 ? "ok" : "refused")));
  expect(await client.rows("t", "table")).toHaveLength(8);
});

deployed("a staged body is all or nothing, and leaves no table behind", async (client, world) => {
  await client.sql("CREATE TABLE t (id INT, pad STRING)");
  const { sql } = world.actor("table", "t").disk;
  const tables = tableNames(sql);
  const rows = times(6000, (id) => ({ id, pad: "x".repeat(1000) }));
  const written = sql.rowsWritten;
  expect((await refusalOf(client.post("t", [...rows, { id: "last" }]))).errors).toMatchObject([
    { row: 6001, column: "id" },
  ]);
  expect(sql.rowsWritten).toBeGreaterThan(written);
  expect((await client.post("t", rows)).accepted).toBe(6000);
  expect(await client.rows("t", "table")).toEqual(rows);
  expect(tableNames(sql)).toEqual(tables);
});

deployed("gzip is found, checked and read in any cut", async (client) => {
  await client.sql("CREATE TABLE t (v INT)");
  const [first, second] = ['{"v":1}\n', '{"v":2}\n'].map((text) => gzipSync(text));
  const both = Buffer.concat([first, second]);
  for (const body of [both, streamOf([first, second]), streamOf([...both].map((byte) => Uint8Array.of(byte)))]) {
    expect(await client.postBytes("t", body)).toMatchObject({ accepted: 2 });
  }
  const damaged = Uint8Array.from(first, (byte, i) => (i === first.length - 6 ? byte ^ 1 : byte));
  for (const body of [both.subarray(0, -4), damaged])
    expect(await client.postBytes("t", body)).toMatchObject({ code: "invalid_gzip" });
  expect(await client.rows("t", "table")).toHaveLength(6);
});

deployed("a row that its computed columns blow up is a bad row", async (client) => {
  await client.sql("CREATE TABLE t (n INT, a AS REPEAT('x', n), b AS REPEAT('y', n))");
  expect((await refusalOf(client.post("t", [{ n: 1 }, { n: 900_000 }]))).errors).toMatchObject([{ row: 2 }]);
});

deployed("an idempotency key holds for a day", async (client, world) => {
  await client.sql("CREATE TABLE t (v INT)");
  const post = (v: number): Promise<unknown> => client.post("t", [{ v }], { idempotencyKey: "key\n\u0000" });
  await Promise.all([post(1), post(1), post(1)]);
  await world.timeline.sleep(86_000_000);
  world.restartAll();
  expect(await post(1)).toMatchObject({ accepted: 1 });
  expect((await refusalOf(post(2))).code).toBe("idempotency_key_reused");
  await world.timeline.sleep(500_000);
  await post(2);
  await post(2);
  expect(await client.rows("t", "table")).toEqual([{ v: 1 }, { v: 2 }]);
});

deployed("ingestion time follows the order of commits, even when the clock steps back", async (client, world) => {
  await client.sql("CREATE TABLE t (v INT, at TIMESTAMP_LTZ(3) METADATA FROM 'timestamp')");
  const slow = new TransformStream<Uint8Array, Uint8Array>();
  const writer = slow.writable.getWriter();
  const posted = client.postBytes("t", slow.readable);
  await writer.write(new TextEncoder().encode('{"v":2}\n'));
  for (let i = 0; i < 3; i++) {
    await world.timeline.sleep(20_000);
    await writer.write(new TextEncoder().encode("\n"));
  }
  await client.post("t", [{ v: 1 }]);
  await writer.close();
  await posted;
  world.timeline.now -= 30_000;
  await client.post("t", [{ v: 3 }]);
  const rows = await client.rows("t", "table");
  expect(rows.map(({ v }) => v)).toEqual([1, 2, 3]);
  expect(rows.map(({ at }) => at)).toEqual(rows.map(({ at }) => at).sort());
  expect(Date.parse(rows[0].at)).toBeGreaterThan(START + 60_000);
});

for (const [limit, options, minutes] of [
  ["a day by default", "", 24 * 60],
  ["a lower max-ahead", "WITH ('watermark.max-ahead' = '1 h')", 60],
  ["a higher max-ahead", "WITH ('watermark.max-ahead' = '48 h')", 48 * 60],
] as const) {
  deployed(`an event time may lead the clock by ${limit}, and no further`, async (client) => {
    await client.sql(`CREATE TABLE t (${TIMED}) ${options}`);
    const [within, beyond] = [minutes - 1, minutes + 1].map((lead) => ({
      ts: new Date(START + lead * 60_000).toISOString().slice(0, -1),
    }));
    const { errors } = await refusalOf(client.post("t", [within, beyond]));
    expect(errors).toMatchObject([{ row: 2, column: "ts", message: expect.stringContaining("watermark.max-ahead") }]);
    expect(await client.rows("t", "table")).toEqual([]);
    expect(await client.post("t", [within, beyond], { skipBadRows: true })).toMatchObject({ accepted: 1, rejected: 1 });
    expect((await client.describeTable("t")).watermark).toBe(within.ts);
  });
}

deployed("idle-advance moves the watermark at the clock's pace, over a restart", async (client, world) => {
  await client.sql(`CREATE TABLE t (${TIMED}) WITH ('watermark.idle-advance' = '10 s')`);
  expect(await staysAsleep(world)).toBe(true);
  await client.post("t", [{ ts: "2024-01-01 00:00:00" }]);
  await world.timeline.sleep(9000);
  expect((await client.describeTable("t")).watermark).toBe("2024-01-01T00:00:00.000");
  world.restartAll();
  await world.timeline.sleep(6500);
  expect((await client.describeTable("t")).watermark).toMatch(/^2024-01-01T00:00:05/);
});

deployed("an idle input holds back no watermark, until it speaks again", async (client, world) => {
  await client.sql(`
    CREATE TABLE a (${TIMED}); CREATE TABLE b (${TIMED}) WITH ('scan.watermark.idle-timeout' = '5 s');
    CREATE MATERIALIZED VIEW q AS SELECT ts FROM a UNION ALL SELECT ts FROM b`);
  await client.post("a", [{ ts: "2024-01-01 00:00:10" }]);
  expect(await client.describe("q")).toMatchObject({ watermark: null, waitingFor: "b" });
  await world.timeline.sleep(6000);
  expect((await client.describe("q")).watermark).toBe("2024-01-01T00:00:10.000");
  expect(await staysAsleep(world)).toBe(true);
  await client.post("b", [{ ts: "2024-01-01 00:00:12" }]);
  await client.post("a", [{ ts: "2024-01-01 00:00:30" }]);
  expect((await client.describe("q")).watermark).toBe("2024-01-01T00:00:12.000");
});

deployed(
  "retention spares what a paused query needs, and a later query still gets the watermark",
  async (client, world) => {
    await client.sql(
      `CREATE TABLE t (${TIMED}) WITH ('retention' = '1 min'); CREATE MATERIALIZED VIEW q AS SELECT v FROM t`,
    );
    await client.setPaused("q", true);
    await client.post("t", [{ v: 1, ts: "2024-01-01 00:00:00" }]);
    expect(await staysAsleep(world)).toBe(true);
    expect(await client.rows("t", "table")).toHaveLength(1);
    await client.setPaused("q", false);
    await world.timeline.sleep(10_000);
    expect([await client.rows("t", "table"), await client.rows("q")]).toEqual([[], [{ v: 1 }]]);
    await client.sql("CREATE MATERIALIZED VIEW later AS SELECT ts FROM t");
    await client.settle("later");
    expect((await client.describe("later")).watermark).toBe("2024-01-01T00:00:00.000");
    expect(await staysAsleep(world)).toBe(true);
  },
);

deployed("a full table refuses events, still reads, and has room again after retention", async (client, world) => {
  await client.sql("CREATE TABLE t (pad STRING) WITH ('retention' = '1 h')");
  const rows = times(100, () => ({ pad: "x".repeat(1000) }));
  for (let i = 0; i < 5; i++) await client.post("t", rows);
  const { sql } = world.actor("table", "t").disk;
  sql.capacity = sql.size;
  expect((await refusalOf(client.post("t", rows))).status).toBe(507);
  expect(await client.rows("t", "table")).toHaveLength(500);
  await world.timeline.sleep(4_000_000);
  expect((await client.post("t", rows)).accepted).toBe(100);
});

deployed("a table that is dropped while a body arrives takes none of it into its namesake", async (client, world) => {
  world.tuning = { ...TUNING, batchBytes: 1000 };
  await client.sql("CREATE TABLE t (pad STRING)");
  const body = new TransformStream<Uint8Array, Uint8Array>();
  const writer = body.writable.getWriter();
  const posted = client.postBytes("t", body.readable);
  await writer.write(new TextEncoder().encode(`{"pad":"${"x".repeat(100_000)}"}\n`.repeat(20)));
  await client.sql("DROP TABLE t; CREATE TABLE t (pad STRING)");
  await writer.close();
  expect(await posted).toMatchObject({ status: 404 });
  expect(await client.rows("t", "table")).toEqual([]);
});

const SEQUENCE =
  "'connector' = 'datagen', 'rows-per-second' = '10', 'fields.n.kind' = 'sequence', 'fields.n.start' = '1'";

deployed("bounded datagen keeps its pace over restarts, and then sleeps", async (client, world) => {
  await client.sql(`CREATE TABLE g (n INT) WITH (${SEQUENCE}, 'fields.n.end' = '45')`);
  await world.timeline.sleep(1500);
  expect(await client.rows("g", "table")).toHaveLength(20);
  world.restartAll();
  expect(await staysAsleep(world)).toBe(true);
  expect(await client.rows("g", "table")).toEqual(times(45, (i) => ({ n: i + 1 })));
  expect((await refusalOf(client.post("g", [{ n: 1 }]))).status).toBe(400);
});

deployed("unbounded datagen runs only for a running query, and keeps a short log", async (client, world) => {
  const made = async (): Promise<number> => (await client.describeTable("g")).metrics.rowsIn;
  await client.sql("CREATE TABLE g (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = '2')");
  expect([await staysAsleep(world), await made()]).toEqual([true, 0]);
  await client.sql("CREATE MATERIALIZED VIEW q AS SELECT COUNT(*) AS n FROM g");
  await world.timeline.sleep(399_500);
  await client.setPaused("q", true);
  expect(await made()).toBe(800);
  expect((await client.rows("g", "table")).length).toBeLessThan(700);
  await world.timeline.sleep(400_000);
  expect([await staysAsleep(world), await made()]).toEqual([true, 800]);
  await client.setPaused("q", false);
  await world.timeline.sleep(9500);
  expect(await client.rows("q")).toEqual([{ n: 820 }]);
  await client.sql("DROP MATERIALIZED VIEW q");
  await world.timeline.sleep(400_000);
  expect([await staysAsleep(world), await client.rows("g", "table")]).toEqual([true, []]);
});

for (const first of ["orders", "rates"]) {
  deployed(`a version holds until the time of its delete, with ${first} posted first`, async (client, world) => {
    // Small segments, so that a delete is not in the first of its commit.
    world.tuning = { ...TUNING, segmentChars: 100 };
    const sql = "SELECT o.v, r.v AS rate FROM orders o LEFT JOIN rates FOR SYSTEM_TIME AS OF o.ts r USING (k)";
    await client.sql(`CREATE TABLE orders (k INT, ${TIMED}); CREATE TABLE rates (k INT PRIMARY KEY NOT ENFORCED, ${TIMED});
      CREATE MATERIALIZED VIEW q AS ${sql} ORDER BY o.v`);
    const rates = times(20, (k) => ({ op: "+I", row: { k, v: 7, ts: at(k) } }));
    const posts = [
      () =>
        client.post(
          "orders",
          [15, 49.999, 50].map((time, v) => ({ k: 1, v, ts: at(time) })),
        ),
      () => client.post("rates", [...rates, { op: "-D", row: { k: 1, ts: at(50) } }], CHANGELOG),
    ];
    for (const post of first === "orders" ? posts : posts.toReversed()) await post();
    const expected = [7, 7, null].map((rate, v) => ({ v, rate }));
    expect(await client.rows("q")).toEqual(expected);
    expect((await client.sql(`${sql} ORDER BY o.v`)).rows).toEqual(expected);
    expect((await client.changes("rates", "table")).at(-1)).toEqual({ op: "-D", row: { k: 1, v: 7, ts: at(1) } });
  });
}

deployed("INSERT INTO ... VALUES counts once under an idempotency key", async (client, world) => {
  await client.sql("CREATE TABLE t (v INT)");
  const script = "INSERT INTO t VALUES (1); INSERT INTO t VALUES (1), (2)";
  const first = await client.sql(script, "key");
  world.restartAll();
  expect(await client.sql(script, "key")).toEqual(first);
  expect(await refusalOf(client.sql("INSERT INTO t VALUES (3)", "key"))).toMatchObject({
    code: "idempotency_key_reused",
  });
  expect(await client.rows("t", "table")).toEqual([{ v: 1 }, { v: 1 }, { v: 2 }]);
});

deployed("ingestion time as a plain TIMESTAMP is in the table's zone", async (client) => {
  await client.sql(`SET 'table.local-time-zone' = '+02:00';
    CREATE TABLE t (v INT, instant TIMESTAMP_LTZ(3) METADATA FROM 'timestamp', wall TIMESTAMP(3) METADATA FROM 'timestamp');
    INSERT INTO t VALUES (1)`);
  const [{ instant, wall }] = await client.rows("t", "table");
  expect(Date.parse(`${wall}Z`) - Date.parse(instant)).toBe(7_200_000);
});
