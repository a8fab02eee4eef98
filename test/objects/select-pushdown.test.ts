// A one-shot SELECT that uses a key or stops at its LIMIT. A filter inside CASE hides from the look-up, and so gives
// the answer of a whole scan to compare with.
import { expect } from "vitest";
import { Segment } from "../../src/engine/core/segment/segment.ts";
import { bag, type Client, type Json } from "../simulation/client.ts";
import type { World } from "../simulation/world.ts";
import { billedRows, deployed, times } from "./deployment.ts";

/** The rows of a SELECT, and how many its inputs sent for it. `edit` can change the arguments of each scan. */
async function measure(client: Client, sql: string, edit = (_args: unknown[]): void => {}): Promise<[Json[], number]> {
  const { world } = client;
  let sent = 0;
  const spied = new Map<object, (typeof world.actors)[0]["life"]["invoke"]>();
  world.onCall = ({ life }, method, args) => {
    if (method !== "scan") return;
    edit(args);
    if (spied.has(life)) return;
    const { invoke } = life;
    spied.set(life, invoke);
    life.invoke = async (...call) => {
      const answer = (await invoke.apply(life, call)) as Json;
      if (call[0] === "scan") for (const { segment } of answer.parts) sent += new Segment(segment).length;
      return answer;
    };
  };
  const { rows } = await client.sql(sql);
  world.onCall = () => {};
  for (const [life, invoke] of spied) Object.assign(life, { invoke });
  return [rows, sent];
}

async function expectLookUp(client: Client, table: string, condition: string, mostSent: number): Promise<Json[]> {
  const [rows, sent] = await measure(client, `SELECT * FROM ${table} WHERE ${condition}`);
  const scanned = await client.sql(`SELECT * FROM ${table} WHERE CASE WHEN ${condition} THEN 1 ELSE 0 END = 1`);
  expect(bag(rows), condition).toEqual(bag(scanned.rows));
  expect(sent, condition).toBeLessThanOrEqual(mostSent);
  return rows;
}

const SCAN = Number.POSITIVE_INFINITY;

/** A key's type, its stored values, and conditions with how many rows each gives and whether it is looked up. */
const KEYS: [type: string, values: unknown[], conditions: [sql: string, rows: number, mostSent?: number][]][] = [
  [
    "INT",
    [-7, 0, 7, 70],
    [
      ["k = 7", 1],
      ["-7 = k", 1],
      ["k = '7'", 1],
      ["k = 7000000000", 0],
      ["k = NULL", 0, SCAN],
      ["k IN (7, NULL, 8, 7, 0)", 2],
      ["k = 7 OR k = 70", 2],
      ["k = 7 AND k = 70", 0, 1],
      ["k = 7 OR k > 7", 2, SCAN],
      ["k NOT IN (7, 0)", 2, SCAN],
      ["k IN (7, k + 0)", 4, SCAN],
      ["k = 7.0", 1, SCAN],
      ["k = 7.5", 0, SCAN],
      ["k = 7e0", 1, SCAN],
      ["CAST(k AS STRING) = '7'", 1, SCAN],
      ["CAST(k AS BOOLEAN) = TRUE", 3, SCAN],
    ],
  ],
  ["BIGINT", ["9007199254740993", "9007199254740992"], [["k = 9007199254740993", 1]]],
  [
    "DECIMAL(5, 2)",
    [7, 0.07, 7.5],
    [
      ["k = 7", 1],
      ["k = 7.5", 1],
      ["k = 7.500", 1, SCAN],
    ],
  ],
  [
    "DOUBLE",
    [0, 1.5, "NaN"],
    [
      ["k = -0e0", 1],
      ["k = 1.5", 1],
      ["k = CAST('NaN' AS DOUBLE)", 1],
    ],
  ],
  [
    "FLOAT",
    [0.1, 0.5],
    [
      ["k = 0.1", 0],
      ["k = CAST(0.1 AS FLOAT)", 1],
    ],
  ],
  [
    "STRING",
    ["", "a", "a ", "ab", "07", "😀!"],
    [
      ["k = ''", 1],
      ["k = 'a'", 1],
      ["k IN ('a', '😀!')", 2],
    ],
  ],
  ["STRING", ["07", "7", "8"], [["k = 7", 2, SCAN]]],
  ["CHAR(2)", ["ab", "ac"], [["k = 'ab'", 1]]],
  ["BOOLEAN", [true, false], [["k = FALSE", 1]]],
  [
    "DATE",
    ["2026-01-01", "2026-01-02"],
    [
      ["k = '2026-01-02'", 1],
      ["k = TIMESTAMP '2026-01-02 00:00:00'", 1, SCAN],
    ],
  ],
  [
    "TIMESTAMP(3)",
    ["2026-01-01 00:00:00", "2026-01-01 00:00:00.5"],
    [
      ["k = TIMESTAMP '2026-01-01 00:00:00'", 1],
      ["k = DATE '2026-01-01'", 1],
      ["k = '2026-01-01 00:00:00.500000'", 1, SCAN],
      ["CAST(k AS TIMESTAMP(0)) = '2026-01-01 00:00:00'", 2, SCAN],
    ],
  ],
];

deployed("a look-up by key gives what a scan gives, for each type and cast", async (client) => {
  for (const [i, [type, values, conditions]] of KEYS.entries()) {
    await client.sql(`CREATE TABLE t${i} (v INT, k ${type} PRIMARY KEY NOT ENFORCED)`);
    await client.post(
      `t${i}`,
      values.map((k, v) => ({ k, v })),
    );
    for (const [condition, count, mostSent = count] of conditions) {
      expect(await expectLookUp(client, `t${i}`, condition, mostSent), condition).toHaveLength(count);
    }
  }
});

/** 20 values of `a`, with 50 rows each. */
async function fill(client: Client): Promise<void> {
  await client.sql("CREATE TABLE t (v INT, b STRING, a INT, PRIMARY KEY (a, b) NOT ENFORCED)");
  await client.post(
    "t",
    times(1000, (v) => ({ v, a: v % 20, b: `b${Math.floor(v / 20)}` })),
  );
}

function withSmallPages(world: World): void {
  world.tuning = { ...world.tuning, snapshotRows: 30 };
}

deployed("a composite key is used whole or by its first columns, in tables and results", async (client, world) => {
  await fill(client);
  await client.sql(`
    CREATE MATERIALIZED VIEW sums AS SELECT NULLIF(a, 0) AS a, SUM(v) AS total FROM t GROUP BY NULLIF(a, 0);
    CREATE MATERIALIZED VIEW ranked AS SELECT * FROM t ORDER BY v DESC`);
  await client.settle("sums");
  await client.settle("ranked");
  await world.timeline.sleep(20_000);
  const before = billedRows(world);
  expect(await expectLookUp(client, "t", "b = 'b1' AND a = 3", 1)).toEqual([{ v: 23, b: "b1", a: 3 }]);
  await expectLookUp(client, "t", "a = 1 AND v > 500", 50);
  await expectLookUp(client, "t", "a IN (1, 10, 99) AND b IN ('b1', 'b10')", 4);
  await expectLookUp(client, "t", "(a = 1 AND b = 'b1') OR (a = 2 AND v = 2)", 100);
  await expectLookUp(client, "t", "b = 'b1'", SCAN);
  await expectLookUp(client, "sums", "a IN (3, NULL)", 1);
  await expectLookUp(client, "ranked", "a = 3 AND b = 'b1'", 1);
  await expectLookUp(client, "ranked", "a = 3", SCAN);
  const twice = "SELECT COUNT(*) AS n FROM t x, t y WHERE x.a = 1";
  expect(await measure(client, `${twice} AND y.a = 2`)).toEqual([[{ n: 2500 }], 100]);
  expect(await measure(client, `${twice} AND y.v = 2`)).toEqual([[{ n: 50 }], 1000]);
  expect(billedRows(world)).toBe(before);
});

deployed(
  "key ranges of many pages are read as of one moment, whichever calls heed the hints",
  async (client, world) => {
    withSmallPages(world);
    await fill(client);
    const sql = "SELECT v FROM t WHERE a IN (2, 11, 12)";
    const expected = bag(times(1000, (v) => ({ v })).filter(({ v }) => [2, 11, 12].includes(v % 20)));
    for (const ignores of [() => true, (call: number) => call % 2 === 0, (call: number) => call % 2 === 1]) {
      let call = 0;
      // The release's `scan` has three parameters.
      const [rows] = await measure(client, sql, (args) => void (ignores(call++) && args.splice(3)));
      expect(bag(rows)).toEqual(expected);
    }
    const [rows, sent] = await measure(client, sql, ([, , range]) => {
      if (range !== null) void client.post("t", [{ a: 12, b: "b7", v: -1 }]);
    });
    expect(bag(rows)).toEqual(expected);
    expect(sent).toBeLessThan(250);
  },
);

deployed("LIMIT stops the scan, and pages by OFFSET give each row once", async (client, world) => {
  withSmallPages(world);
  await fill(client);
  await client.sql("CREATE MATERIALIZED VIEW q AS SELECT -v AS w, a, b FROM t");
  await client.settle("q");
  for (const from of ["t", "q", "t WHERE v % 2 = 0", "(SELECT v FROM t UNION ALL SELECT w FROM q)"]) {
    for (const limit of [1, 5]) {
      const [rows, sent] = await measure(client, `SELECT * FROM ${from} LIMIT ${limit}`);
      expect([rows.length, sent], from).toEqual([limit, 30]);
    }
  }
  const paged: Json[] = [];
  for (let offset = 0; offset < 1000; offset += 300) {
    paged.push(...(await client.sql(`SELECT w FROM q LIMIT 300 OFFSET ${offset}`)).rows);
  }
  expect(bag(paged)).toEqual(bag(times(1000, (v) => ({ w: 0 - v }))));
});

deployed("LIMIT reads on where later rows still matter", async (client, world) => {
  withSmallPages(world);
  await fill(client);
  const rowsOf = async (sql: string): Promise<Json[]> => (await client.sql(sql)).rows;
  expect(await rowsOf("SELECT v FROM t ORDER BY v DESC LIMIT 1")).toEqual([{ v: 999 }]);
  expect(await rowsOf("SELECT v FROM t WHERE v = 999 LIMIT 1")).toEqual([{ v: 999 }]);
  expect(await rowsOf("SELECT COUNT(*) AS n FROM t GROUP BY b LIMIT 1")).toEqual([{ n: 20 }]);
  expect(await rowsOf("SELECT COUNT(*) AS n FROM (SELECT * FROM t LIMIT 2), t")).toEqual([{ n: 2000 }]);
  const unmatched = "SELECT x.v FROM t x LEFT JOIN t y ON x.v + 1 = y.v WHERE y.v IS NULL LIMIT 1";
  expect(await rowsOf(unmatched)).toEqual([{ v: 999 }]);
});

deployed("a LIMIT over a log reads its start, and does not hold back retention", async (client, world) => {
  await client.sql("CREATE TABLE log (v INT, s STRING) WITH ('retention' = '10 s')");
  for (const v of [1, 2, 3]) await client.post("log", [{ v, s: "x".repeat(40_000) }]);
  expect(await measure(client, "SELECT v FROM log LIMIT 1")).toEqual([[{ v: 1 }], 1]);
  await world.timeline.sleep(20_000);
  expect(await client.rows("log", "table")).toEqual([]);
});
