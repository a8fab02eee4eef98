// A long HOP window slides. Its results are held to those of the same query with a pane for each window, which adds
// every row to every window and so shares no step with it.
import { describe, expect, test } from "vitest";
import { integerKey } from "../../../src/engine/core/key.ts";
import { SLIDING_STATE, type SlidingWindow } from "../../../src/engine/operators/window/sliding-windows.ts";
import { firstStateIdOf } from "../../../src/engine/runtime/state-ids.ts";
import { Engine, type Event, type OpName, type Query } from "../harness.ts";

const START = Date.UTC(2024, 4, 1);
const time = (seconds: number): string => new Date(START + seconds * 1000).toISOString().slice(0, -1);
const table = (key: string): string =>
  `CREATE TABLE t (id INT ${key}, k INT, v INT, d DOUBLE, ts TIMESTAMP(3), WATERMARK FOR ts AS ts)`;
const hop = (slide: number, size: number): string =>
  `TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '${slide}' SECOND, INTERVAL '${size}' SECOND(4)))`;
const select = (calls: string, from: string): string =>
  `SELECT k, window_end, ${calls} FROM ${from} GROUP BY k, window_start, window_end`;
const operators = (query: Query): string[] => query.plan.nodes.map((node) => node.operation.kind);
const sorted = (query: Query): string[] =>
  query
    .rows()
    .map((row) => JSON.stringify(row))
    .sort();

/** Gives whole numbers below a bound, the same ones for one seed. */
function randomInts(seed: number): (bound: number) => number {
  let state = seed;
  return (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
}

// Where order counts, values are unique: of equal ones, a slice and a pane may not retract the same copy.
const SLIDING = {
  sums: "COUNT(*), COUNT(v), SUM(v), AVG(v), AVG(v * 1.5), SUM(v) FILTER (WHERE v > 5), VAR_POP(v), STDDEV_SAMP(d)",
  extremes: "MIN(v), MAX(v), MAX(CAST(v AS STRING)), MIN(d) FILTER (WHERE v > 17)",
  ends: "FIRST_VALUE(id), LAST_VALUE(id), FIRST_VALUE(v ORDER BY id) RESPECT NULLS, LAST_VALUE(id ORDER BY v DESC)",
  distinct: `COUNT(DISTINCT v), SUM(DISTINCT v) FILTER (WHERE id % 2 = 0), MAX(DISTINCT v), COUNT(DISTINCT v, d),
    MIN(DISTINCT d)`,
};
const MIXED = "COUNT(DISTINCT d), LISTAGG(CAST(id AS STRING)), MAX(v), SUM(d), ARRAY_AGG(DISTINCT v ORDER BY v)";

describe.each([
  ["append-only", ""],
  ["updating", "PRIMARY KEY NOT ENFORCED"],
])("over %s rows", (_, key) => {
  test.each(Object.entries({ ...SLIDING, mixed: MIXED }))("%s are right with late rows and restarts", (_, calls) => {
    for (const [slide, size] of [
      [1, 16],
      [2, 25],
    ]) {
      const random = randomInts(size);
      const engine = new Engine(table(key));
      const sliced = engine.query(select(calls, hop(slide, size)));
      const panes = engine.query(select(calls, `(SELECT * FROM ${hop(slide, size)} WHERE window_end > window_start)`));
      expect(operators(sliced)).toContain("sliceAggregate");
      expect(operators(panes)).toContain("windowAggregate");
      for (let step = 0, now = 100; step < 120; step++) {
        now += step % 50 === 49 ? size - 2 + random(5) : random(3);
        const changes = Array.from({ length: 1 + random(8) }, (): [OpName, Event] => {
          const id = random(80);
          if (key && random(5) === 0) return ["-D", { id }];
          const ts = time(random(3) === 0 ? now - random(size + 5) : now);
          return ["+I", [id, Number(random(8) === 0), random(9) === 0 ? null : random(20), random(40) / 4, ts]];
        });
        engine.change("t", ...changes);
        if (random(4) === 0) sliced.restart();
      }
      engine.advance("t");
      expect(sliced.log.length).toBeGreaterThan(100);
      expect(sorted(sliced)).toEqual(sorted(panes));
      expect(sliced.state.entries).toBe(panes.state.entries);
    }
  });

  test.each(Object.entries(SLIDING))("a hop of %s reads no more in a window ten times as long", (_, calls) => {
    const [short, long] = [30, 300].map((size) => {
      const engine = new Engine(table(key));
      const query = engine.query(select(calls, hop(1, size)));
      const rowsAt = (second: number): Event[] =>
        [0, 1].map((i) => [2 * second + i, 0, 2 * second + i, i, time(second)]);
      for (let second = 0; second < 400; second++) engine.send("t", ...rowsAt(second));
      const before = query.state.reads;
      engine.send("t", ...rowsAt(400), [1000, 0, -1, 0.5, time(390)]);
      return query.state.reads - before;
    });
    expect(long).toBe(short);
  });
});

test("a sum of doubles is still rounded slice by slice, from the window's start", () => {
  const engine = new Engine(table(""));
  const query = engine.query(select("SUM(d), COUNT(DISTINCT v)", hop(1, 20)));
  const values = Array.from({ length: 60 }, (_, i) => (i % 7 === 0 ? 1e17 : 0.1 * i) * (i % 2 ? -1 : 1));
  engine.send("t", ...values.map((d, i) => [i, 0, i, d, time(i)]));
  engine.advance("t");
  const windows = Array.from({ length: 79 }, (_, i) => values.slice(Math.max(i - 19, 0), i + 1));
  expect(query.values().map((row) => row[2])).toEqual(windows.map((each) => each.reduce((sum, d) => sum + d, 0)));
});

test("a key whose stored window is missing or out of date starts again from its slices", () => {
  const engine = new Engine(table(""));
  const query = engine.query(select("COUNT(DISTINCT v), MIN(v)", hop(1, 20)));
  const node = operators(query).indexOf("sliceAggregate");
  const windows = query.state.valueState<SlidingWindow>(firstStateIdOf(node) + SLIDING_STATE.windows.slot);
  let old: SlidingWindow | undefined;
  for (let second = 0; second < 60; second++) {
    engine.send("t", [second, 0, second, 0, time(second)]);
    if (second === 25) old = structuredClone(windows.get(integerKey(0)));
    if (second === 30) windows.delete(integerKey(0));
    if (second === 40 && old) windows.put(integerKey(0), old);
  }
  expect(old).toBeDefined();
  const expected = Array.from({ length: 59 }, (_, i) => [Math.min(i + 1, 20), Math.max(i - 19, 0)]);
  expect(query.values().map((row) => row.slice(2))).toEqual(expected);
});

test("a short hop stores only its slices and timers", () => {
  const engine = new Engine(table(""));
  const query = engine.query(select("COUNT(*)", hop(2, 10)));
  const empty = query.state.entries;
  for (let second = 0; second <= 40; second += 2) engine.send("t", [second, 0, 0, 0, time(second)]);
  expect(query.state.entries - empty).toBe(5 + 1);
});
