// No loop of an operator may be as long as its data. Each query here meets a hot key, many keys, a heavy weight, late
// rows, a long jump of the watermark and the expiry of its state, with a budget that suspends it wherever it can be.
import { readFileSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import { createOperator } from "../../../src/engine/operators/create.ts";
import { OperatorContext } from "../../../src/engine/runtime/context.ts";
import { Step } from "../../../src/engine/runtime/step.ts";
import { Engine, type Event, type OpName, type Query, SILENT_CALLBACKS, SMALLEST_PIECE } from "../harness.ts";
import { MemoryState } from "../memory-state.ts";

/** How many rows or keys each loop meets. */
const MANY = 120;
/** State accesses, emitted rows and late rows in one piece. One turn of a loop may read a few chunks of state. */
const MOST_IN_A_PIECE = 60;

const DAY = "INTERVAL '1' DAY";
const SECOND = "INTERVAL '1' SECOND";
const columns = (key = "") =>
  `(id INT ${key}, k INT, v INT, ts TIMESTAMP(3), pt AS PROCTIME(), WATERMARK FOR ts AS ts - ${DAY})`;
/** `u` has one row, and `t` and `p` many. Those of `p` can change. A row of `heavy` has a weight of MANY. */
const DDL = `CREATE TABLE t ${columns()}; CREATE TABLE u ${columns()}; CREATE TABLE p ${columns("PRIMARY KEY NOT ENFORCED")};
  CREATE VIEW heavy AS SELECT a.k, b.v FROM (SELECT k FROM p) a JOIN (SELECT k, v FROM u) b ON a.k = b.k`;

const window = (kind: string, sizes: string, table = "t") => `TABLE(${kind}(TABLE ${table}, DESCRIPTOR(ts), ${sizes}))`;
const TUMBLE = window("TUMBLE", SECOND);
const SESSION = window("SESSION", SECOND, "t PARTITION BY k");
const BOUNDS = "window_start, window_end";
const windowed = (from: string) => `SELECT k, ${BOUNDS}, COUNT(DISTINCT id) AS n FROM ${from} GROUP BY k, ${BOUNDS}`;
const top = (from: string, rank: string, order: string, keep: string, shown = "k, v") =>
  `SELECT ${shown} FROM (SELECT *, ${rank}() OVER (PARTITION BY ${order}) AS n FROM ${from}) WHERE ${keep}`;
const over = (call: string, frame: string, from = "p") =>
  `SELECT v, ${call} OVER (PARTITION BY ${frame}) AS n FROM ${from}`;
const WIDE = `${MANY - 10}`;

/** By the class of operator that they must use. */
const QUERIES: Record<string, string[]> = {
  values: [`SELECT * FROM (VALUES ${Array.from({ length: MANY }, (_, i) => `(${i})`)})`],
  source: ["SELECT * FROM t"],
  union: ["SELECT v FROM t UNION ALL SELECT v FROM u"],
  Calc: ["SELECT v + 1 AS w FROM t", "SELECT v, CURRENT_ROW_TIMESTAMP() AS at_ FROM heavy"],
  Unnest: [`SELECT id, x FROM u CROSS JOIN UNNEST(SPLIT(REPEAT('x', ${MANY} + k), '')) AS e (x)`],
  IntersectOrExcept: ["SELECT id FROM t EXCEPT ALL SELECT id FROM p"],
  GroupAggregate: [
    "SELECT k, COUNT(DISTINCT id) AS n, MAX(id) AS hi FROM p GROUP BY k",
    "SELECT k, LAST_VALUE(v) AS n FROM heavy GROUP BY k",
  ],
  WindowAssigner: [`SELECT id, window_end FROM ${window("HOP", `${SECOND}, INTERVAL '2' MINUTE`, "u")}`],
  SessionAssigner: [`SELECT id, window_end FROM ${SESSION}`],
  WindowAggregate: [windowed(TUMBLE)],
  SliceAggregate: [
    windowed(window("HOP", `${SECOND}, INTERVAL '3' SECOND`)),
    windowed(window("HOP", `${SECOND}, INTERVAL '2' MINUTE`, "u")),
    windowed(window("CUMULATE", `${SECOND}, INTERVAL '2' MINUTE`, "u")),
  ],
  SessionAggregate: [windowed(SESSION)],
  RegularJoin: [
    "SELECT p.id, u.v FROM p FULL JOIN u ON p.k = u.k",
    "SELECT id FROM p WHERE k NOT IN (SELECT k FROM u)",
  ],
  ThresholdJoin: ["SELECT id FROM t WHERE v > (SELECT MIN(v) FROM p)"],
  LookupJoin: ["SELECT u.id, p.id AS other FROM u JOIN p FOR SYSTEM_TIME AS OF u.pt ON u.k = p.k"],
  WindowJoin: [
    `SELECT a.id, b.v FROM ${TUMBLE} a FULL JOIN ${window("TUMBLE", SECOND, "u")} b
      ON a.k = b.k AND a.window_start = b.window_start AND a.window_end = b.window_end`,
  ],
  IntervalJoin: [
    `SELECT t.id, u.v FROM t FULL JOIN u ON t.k = u.k AND u.ts BETWEEN t.ts - ${SECOND} AND t.ts + ${SECOND}`,
  ],
  TemporalJoin: ["SELECT t.id, p.v FROM t LEFT JOIN p FOR SYSTEM_TIME AS OF t.ts ON t.k = p.id"],
  Deduplicate: [top("t", "ROW_NUMBER", "k ORDER BY ts DESC", "n = 1")],
  KeepFirst: [top("t", "ROW_NUMBER", "k ORDER BY pt", "n = 1")],
  KeepFirstByTime: [top("t", "ROW_NUMBER", "k ORDER BY ts", "n = 1")],
  TopN: [
    top("p", "RANK", "k ORDER BY v", "n <= 1", "id"),
    top("t", "DENSE_RANK", "k ORDER BY v", "n <= 1", "id"),
    "SELECT k, v FROM heavy ORDER BY v LIMIT 3 OFFSET 2",
  ],
  WindowTopN: [
    top(TUMBLE, "RANK", `${BOUNDS} ORDER BY v`, "n <= 2", "id"),
    top(TUMBLE, "RANK", `${BOUNDS} ORDER BY v`, "n <= 1", "id"),
  ],
  Leaderboard: [top("t", "ROW_NUMBER", "k ORDER BY id DESC", "n <= 10", "id, n")],
  OverAggregate: [
    over("SUM(id)", "k ORDER BY v, id ROWS UNBOUNDED PRECEDING"),
    over("SUM(id)", "k ORDER BY v"),
    over("LAST_VALUE(id)", "k ORDER BY v, id ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING"),
    over("COUNT(DISTINCT id)", `k ORDER BY id ROWS BETWEEN ${WIDE} PRECEDING AND ${WIDE} FOLLOWING`),
    over("COUNT(*)", "k ORDER BY v", "heavy"),
  ],
  WindowOverAggregate: [over("RANK()", `${BOUNDS} ORDER BY v`, TUMBLE)],
  TimeOverAggregate: [
    over("COUNT(DISTINCT id)", `k ORDER BY ts RANGE BETWEEN ${SECOND} PRECEDING AND CURRENT ROW`, "t"),
    over("MAX(id)", `k ORDER BY pt ROWS BETWEEN ${WIDE} PRECEDING AND CURRENT ROW`, "t"),
  ],
  TimeSort: ["SELECT id, ts FROM t ORDER BY ts"],
};

const START = Date.UTC(2024, 4, 1);
const at = (seconds: number) => new Date(START + seconds * 1000).toISOString().slice(0, -1);
const many = (row: (i: number) => Event): Event[] => Array.from({ length: MANY }, (_, i) => row(i));
const HOT = many((i) => [i + 1, 0, 5, at(0)]);
const SPREAD = many((i) => [1000 + i, 1 + i, 5, at(10 * i)]);

function runWorkload(engine: Engine): void {
  const send = (...events: Event[]) => {
    for (const table of ["t", "p"]) engine.send(table, ...events);
  };
  const remove = (...events: Event[]) => engine.change("p", ...events.map((event): [OpName, Event] => ["-D", event]));
  send(...HOT, ...SPREAD);
  // It meets every row of the hot key.
  engine.send("u", [0, 0, 2000, at(0)]);
  // It outranks them all, and lets them back in when it goes. The next moves a frame past them all.
  const first = [0, 0, 1, at(0)];
  send(first, [MANY + 1, 0, 9, at(1.2)]);
  remove(first);
  for (const table of ["t", "u", "p"]) engine.advance(table, at(100_000));
  engine.send("t", ...HOT);
  remove(...HOT.slice(0, 2), ...SPREAD);
  engine.wait(2 * 3_600_000);
}

function run(sql: string, options: Record<string, string>, prepare: (engine: Engine) => void = () => {}): Query {
  const engine = new Engine(DDL, options);
  prepare(engine);
  const query = engine.query(sql);
  runWorkload(engine);
  return query;
}

/** The classes of its operators, or their kinds where they have no class. */
function operatorsOf({ plan }: Query): string[] {
  const step = new Step(plan, new MemoryState(), SILENT_CALLBACKS);
  return plan.nodes.map(({ operation }, id) => {
    const { name } = createOperator(operation, new OperatorContext(step, id)).constructor;
    return name === "Object" ? operation.kind : name;
  });
}

afterEach(() => vi.restoreAllMocks());

const CASES = Object.entries(QUERIES).flatMap(([operator, queries]) => queries.map((sql, i) => ({ operator, sql, i })));

test.for(CASES)("$operator, query $i, does little between two suspensions", ({ operator, sql }) => {
  // The planner chooses no threshold join under a TTL.
  const options: Record<string, string> = operator === "ThresholdJoin" ? {} : { "table.exec.state.ttl": "1 h" };
  const whole = run(sql, options);
  expect(operatorsOf(whole)).toContain(operator);

  const emitted = vi.spyOn(OperatorContext.prototype, "emit").mock;
  let done = 0;
  let most = 0;
  const inPieces = run(sql, options, (engine) => {
    engine.pieceUnits = SMALLEST_PIECE;
    engine.onPieceEnd = ({ state, late }) => {
      const total = state.reads + state.writes + emitted.calls.length + late.length;
      most = Math.max(most, total - done);
      done = total;
    };
  });
  expect(most).toBeLessThanOrEqual(MOST_IN_A_PIECE);
  expect(whole.log.length).toBeGreaterThan(0);
  expect([inPieces.log, inPieces.late, inPieces.errors]).toEqual([whole.log, whole.late, whole.errors]);
});

test("every operator has a query here", () => {
  const source = readFileSync(new URL("../../../src/engine/operators/create.ts", import.meta.url), "utf8");
  const operators = source
    .split(/(?=case ")/)
    .slice(1)
    .flatMap((branch) => {
      const classes = Array.from(branch.matchAll(/new (\w+)\(/g), ([, name]) => name);
      return classes.length > 0 ? classes : branch.split('"')[1];
    });
  expect(Object.keys(QUERIES).sort()).toEqual([...new Set(operators)].sort());
});
