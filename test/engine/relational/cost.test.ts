// One changed row must cost in proportion to the output that it changes, however large its group, partition or side.
// Cost is counted in state reads. The logarithm is the store's, and so is not in the count.
import { describe, expect, test } from "vitest";
import { StepError } from "../../../src/engine/core/errors.ts";
import { LIMITS } from "../../../src/engine/core/limits.ts";
import { type Changes, encodeSegment, Segment } from "../../../src/engine/core/segment/segment.ts";
import { runToEnd, WorkMeter } from "../../../src/engine/core/work.ts";
import { Dataflow } from "../../../src/engine/dataflow.ts";
import { POSITION_BYTES } from "../../../src/engine/operators/over/over-rows.ts";
import { MAX_BUFFER_BYTES } from "../../../src/engine/runtime/keyed-buffer.ts";
import { Engine, type Event, type OpName } from "../harness.ts";
import { MemoryState } from "../memory-state.ts";

const SIZE = 1000;
const FIXED_READS = 100;
const READS_PER_CHANGE = 8;

const DDL = ["t", "u"].map((name) => `CREATE TABLE ${name} (id INT PRIMARY KEY NOT ENFORCED, g INT, v INT)`);

/** At the low end, in the middle and at the high end. All rows are in the group 0, and v is ten times id. */
const PROBES = [0, SIZE / 2, SIZE - 1].flatMap((id): [OpName, Event][] => [
  ["+I", [SIZE + id, 0, id * 10 + 5]],
  ["+I", [id, 0, id * 10 - 3]],
  ["-D", { id }],
  ["-D", { id: SIZE + id }],
]);

/** The most reads that any probe took beyond its allowance for output. */
function worstReads(sql: string): number {
  const engine = new Engine(DDL);
  const rows = Array.from({ length: SIZE }, (_, id) => [id, 0, id * 10]);
  for (const table of ["t", "u"]) engine.send(table, ...rows);
  const query = engine.query(sql);
  const costs = ["t", "u"].flatMap((table) =>
    PROBES.map((probe) => {
      query.restart();
      const [reads, changes] = [query.state.reads, query.log.length];
      engine.change(table, probe);
      return query.state.reads - reads - READS_PER_CHANGE * (query.log.length - changes);
    }),
  );
  return Math.max(...costs);
}

const W = "PARTITION BY g ORDER BY v";

test.each([
  "SELECT g, MIN(v), MAX(v) FROM t GROUP BY g",
  "SELECT COUNT(DISTINCT v), SUM(DISTINCT id), AVG(v), STDDEV_POP(v) FROM t",
  "SELECT g, FIRST_VALUE(v), LAST_VALUE(v) FROM t GROUP BY g",
  "SELECT g, v, MAX(id) FROM t GROUP BY ROLLUP (g, v)",
  "SELECT DISTINCT g FROM t",
  ...["UNION", "INTERSECT ALL", "EXCEPT"].map((operator) => `SELECT v FROM t ${operator} SELECT v FROM u`),
  ...["", "LEFT", "FULL"].map((type) => `SELECT t.id, u.id FROM t ${type} JOIN u ON t.v = u.v`),
  "SELECT t.id, u.id FROM t LEFT JOIN u ON t.v = u.v + 10 AND t.id > u.id",
  "SELECT t.id, u.id FROM t, u WHERE t.v = u.v",
  "SELECT a.id, b.id, u.id FROM t a, t b, u WHERE a.v = u.v AND b.id = u.id",
  "SELECT t.id, u.id FROM t JOIN u ON (t.v = u.v AND t.id > 5) OR (t.v = u.v AND u.id < 3)",
  "SELECT id FROM t WHERE v IN (SELECT v FROM u)",
  "SELECT id FROM t WHERE v NOT IN (SELECT v FROM u)",
  "SELECT id FROM t WHERE EXISTS (SELECT 1 FROM u WHERE u.g = t.g)",
  "SELECT id, NOT EXISTS (SELECT 1 FROM u WHERE u.v = t.v) FROM t",
  "SELECT id, (SELECT COUNT(*) FROM u WHERE u.v = t.v) FROM t",
  "SELECT id FROM t WHERE v = (SELECT MAX(v) FROM u)",
  "SELECT id FROM t WHERE v = (SELECT MAX(v) FROM u WHERE u.g = t.g)",
  "SELECT id FROM t WHERE v > (SELECT AVG(v) FROM u)",
  "SELECT COUNT(*) FROM t WHERE (SELECT AVG(v) FROM u) >= v",
  "SELECT id FROM t WHERE v < (SELECT AVG(v) FROM u WHERE u.g = t.g)",
  "SELECT id FROM t ORDER BY v",
  "SELECT id FROM t ORDER BY v LIMIT 3",
  "SELECT id FROM t ORDER BY v DESC LIMIT 600 OFFSET 300",
  ...["ROW_NUMBER", "RANK", "DENSE_RANK"].flatMap((name) => [
    `SELECT id, ${name}() OVER (${W}) AS n FROM t QUALIFY n <= 3`,
    `SELECT id FROM t QUALIFY ${name}() OVER (${W} DESC) <= 600`,
    `SELECT id, ${name}() OVER (${W}) FROM t`,
  ]),
  `SELECT id FROM t QUALIFY ROW_NUMBER() OVER (${W}) = 1`,
  `SELECT id, LAG(v) OVER (${W}), LEAD(v, 2, 0) OVER (${W}) FROM t`,
  `SELECT id, LAG(v) IGNORE NULLS OVER (${W}) FROM t`,
  `SELECT id, LEAD(v) IGNORE NULLS OVER (${W}) FROM t`,
  `SELECT id, FIRST_VALUE(g) OVER (${W}), MAX(v) OVER (${W}) FROM t`,
  `SELECT id, SUM(v) OVER (${W}) FROM t`,
  `SELECT id, SUM(v) OVER (${W} ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING) FROM t`,
  `SELECT id, MIN(v) OVER (${W} RANGE BETWEEN 25 PRECEDING AND CURRENT ROW) FROM t`,
  `SELECT id, MAX(v) OVER (${W} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) FROM t`,
  `SELECT id, MIN(v) OVER (${W} ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) FROM t`,
  `SELECT id, LAST_VALUE(v) OVER (${W} ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) FROM t`,
  "SELECT id, MAX(v) OVER (PARTITION BY g) FROM t",
])("%s", (sql) => {
  expect(worstReads(sql)).toBeLessThan(FIXED_READS);
});

test("the count does show a rescan: a join with no equality reads the other side", () => {
  expect(worstReads("SELECT t.id FROM t JOIN u ON t.v - u.v = 123456")).toBeGreaterThan(SIZE);
});

describe("a huge cross join", () => {
  function filled(count: number, key = ""): Engine {
    const engine = new Engine(["t", "u"].map((name) => `CREATE TABLE ${name} (id INT ${key})`));
    for (const table of ["t", "u"]) engine.send(table, ...Array.from({ length: count }, (_, id) => [id]));
    return engine;
  }

  test("passes through an aggregate without being stored", () => {
    const query = filled(1000).query("SELECT COUNT(*), SUM(t.id - u.id) FROM t CROSS JOIN u");
    expect(query.rows()).toEqual([[1_000_000, 0]]);
    expect(query.state.entries).toBeLessThan(2010);
  });

  test("is handed over in small parts when it only appends", () => {
    const engine = filled(0);
    const parts: number[] = [];
    const callbacks = {
      meter: new WorkMeter(),
      random: Math.random,
      emit: ({ rows }: Changes) => parts.push(rows.length),
      late() {},
      error() {},
    };
    const dataflow = new Dataflow(engine.plan("SELECT * FROM t CROSS JOIN u"), new MemoryState(), callbacks);
    const rows = Array.from({ length: 1000 }, (_, id) => [id]);
    runToEnd(dataflow.begin(0));
    for (const input of [0, 1])
      runToEnd(dataflow.feed(input, new Segment(encodeSegment({ rows, ops: null, watermarks: [], idle: false }))));
    runToEnd(dataflow.finish());
    expect(parts.reduce((sum, part) => sum + part)).toBe(1_000_000);
    expect(Math.max(...parts)).toBeLessThan(20_000);
  });

  test("has no limit on its work", () => {
    expect(filled(3500).query("SELECT COUNT(*) FROM t, u").rows()).toEqual([[3500 * 3500]]);
  });

  test("fails with the reason when a one-shot result passes its limit", () => {
    const message = expect.stringContaining(`over ${LIMITS.oneShotRows} rows`);
    const run = () => filled(2000).select("SELECT * FROM t, u");
    expect(run).toThrow(expect.objectContaining({ constructor: StepError, message }));
  });
});

describe("a step with more changes than are buffered", () => {
  const ROWS = (2 * MAX_BUFFER_BYTES) / POSITION_BYTES;
  // Each v below ROWS once, in a scattered order.
  const rows = Array.from({ length: ROWS }, (_, id) => [id, 0, (id * 7919) % ROWS]);

  test("updates a partition once, however many segments bring them", () => {
    const [whole, inParts] = [ROWS, 1000].map((size) => {
      const engine = new Engine(DDL);
      for (let i = 0; i < ROWS; i += size) engine.send("t", ...rows.slice(i, i + size));
      return engine.query("SELECT v, ROW_NUMBER() OVER (ORDER BY v) FROM t").state.reads;
    });
    expect(inParts).toBe(whole);
  });

  test("gives the right values for frames that reach either end", () => {
    const engine = new Engine(DDL);
    const query = engine.query(`SELECT v, ROW_NUMBER() OVER (ORDER BY v), COUNT(*) OVER (),
      MIN(v) OVER (ORDER BY v ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING) FROM t`);
    engine.send("t", ...rows);
    engine.change("t", ...rows.filter(([, , v]) => v % 2 === 1).map(([id]): [OpName, Event] => ["-D", { id }]));
    const left = ROWS / 2;
    const expected = Array.from({ length: left }, (_, i) => [2 * i, i + 1, left, i + 1 < left ? 2 * i + 2 : null]);
    expect(query.values().sort((a, b) => Number(a[0]) - Number(b[0]))).toEqual(expected);
  });
});
