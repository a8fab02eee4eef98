// What aggregates and joins hold in memory, or store as one value, must not grow with their data.
import { describe, expect, test } from "vitest";
import { HEAP_BYTES, sizeOf } from "../../../src/engine/core/size.ts";
import type { Value } from "../../../src/engine/core/types/value.ts";
import { MAX_BUFFER_BYTES } from "../../../src/engine/runtime/keyed-buffer.ts";
import { Engine, type Event, type OpName, type Query, SMALLEST_PIECE } from "../harness.ts";

const columns = (key = "") =>
  `(id INT ${key}, s STRING, v INT, ts TIMESTAMP(3), pt AS PROCTIME(), WATERMARK FOR ts AS ts - INTERVAL '1' DAY)`;
const KEY = "PRIMARY KEY NOT ENFORCED";
const DDL = `CREATE TABLE t ${columns()}; CREATE TABLE p ${columns(KEY)}; CREATE TABLE q ${columns(KEY)}`;
const TIME = "2024-05-01T00:00:00";
const LARGE = 500_000;
const large = (id: number): string => String(id).padEnd(LARGE, "x");
const many = (length: number, row: (i: number) => Event): Event[] => Array.from({ length }, (_, i) => row(i));

/** The most state reads and writes that the query does in one piece, from here on. */
function watchPieces(engine: Engine): { most: number } {
  const watched = { most: 0 };
  let done = 0;
  engine.pieceUnits = SMALLEST_PIECE;
  engine.onPieceEnd = ({ state }) => {
    watched.most = Math.max(watched.most, state.reads + state.writes - done);
    done = state.reads + state.writes;
  };
  return watched;
}

/** Reopens the query so that `onPut` sees each value that it puts in map state. */
function watchPuts(query: Query, onPut: (value: Value) => void): void {
  const open = query.state.mapState.bind(query.state);
  query.state.mapState = <V extends Value>(stateId: number) => {
    const map = open<V>(stateId);
    const put = (group: string, key: string, value: V): void => {
      onPut(value);
      map.put(group, key, value);
    };
    return { ...map, put };
  };
  query.restart();
}

describe.each([
  ["GROUP BY", ""],
  ["TUMBLE", ", TUMBLE(ts, INTERVAL '1' SECOND)"],
  ["HOP", ", HOP(ts, INTERVAL '1' SECOND, INTERVAL '1' SECOND)"],
])("the buffer of %s", (_, window) => {
  /** How many of 30 groups read their state again for their second row, because the buffer has let them go. */
  function reloads(select: string, key: string, text: (id: number) => string): number {
    const reads = [1, 2].map((rounds) => {
      const engine = new Engine(DDL);
      const query = engine.query(`SELECT ${select} FROM t GROUP BY ${key}${window}`);
      engine.send("t", ...many(30 * rounds, (i) => [i % 30, text(i % 30), 0, TIME]));
      return query.state.reads;
    });
    return reads[1] - reads[0];
  }

  test.each([
    ["COUNT(*)", "s"],
    ["MAX(s)", "id"],
    ["LAST_VALUE(s)", "id"],
  ])("holds small groups of %s by %s, and only a few large ones", (select, key) => {
    expect(reloads(select, key, String)).toBe(0);
    expect(reloads(select, key, large)).toBeGreaterThanOrEqual(30 - MAX_BUFFER_BYTES / LARGE);
  });
});

test("a look-up join caches a row's many matches in parts, and retracts one copy's exactly", () => {
  const engine = new Engine(DDL);
  const query = engine.query(
    "SELECT a.v, q.id, q.s FROM (SELECT v, pt FROM p) a JOIN q FOR SYSTEM_TIME AS OF a.pt ON a.v = q.v",
  );
  let largest = 0;
  watchPuts(query, (value) => {
    largest = Math.max(largest, sizeOf(value, HEAP_BYTES));
  });
  const send = (from: number): void => engine.send("q", ...many(20, (i) => [from + i, "x".repeat(30_000), 0, TIME]));
  send(0);
  engine.send("p", [1, "", 0, TIME]);
  send(20);
  engine.send("p", [2, "", 0, TIME]);
  expect(query.values()).toHaveLength(20 + 40);
  engine.change("p", ["-D", { id: 1 }]);
  expect(query.values()).toHaveLength(40);
  engine.change("p", ["-D", { id: 2 }]);
  expect(query.values()).toEqual([]);
  expect(largest).toBeLessThan(100_000);
});

test("thresholds that outgrow their buffer wait in state until the step ends", () => {
  const engine = new Engine(DDL);
  const query = engine.query("SELECT id, v FROM t WHERE v > (SELECT MAX(v) FROM p WHERE p.s = t.s)");
  expect(query.plan.nodes.map(({ operation }) => operation.kind)).toContain("thresholdJoin");
  const keys = 12;
  engine.send("t", ...many(2 * keys, (i) => [i % keys, large(i % keys), i < keys ? 10 : 20, TIME]));
  engine.send("p", ...many(keys, (id) => [id, large(id), 5, TIME]));
  const entries = query.state.entries;
  let spilled = 0;
  watchPuts(query, (value) => {
    if (Array.isArray(value) && value.every(Array.isArray)) spilled++;
  });
  const updates = [25, 15].flatMap((v) => many(keys, (id) => [id, large(id), v, TIME]));
  engine.change("p", ...updates.map((row): [OpName, Event] => ["+I", row]));
  expect(spilled).toBeGreaterThan(0);
  expect(query.rows().sort()).toEqual(many(keys, (id) => [id, 20]).sort());
  expect(query.state.entries).toBe(entries);
});

test("ARRAY_AGG fails before large elements fill the memory", () => {
  const engine = new Engine(DDL);
  const query = engine.query(`SELECT CARDINALITY(ARRAY_AGG(ARRAY[REPEAT(s, ${LARGE})])) FROM t`);
  engine.send("t", ...many(10, (id) => [id, "x", 0, TIME]));
  expect(query.rows()).toEqual([[10]]);
  engine.send("t", ...many(100, (id) => [id, "x", 0, TIME]));
  expect(query.rows()).toEqual([[null]]);
  expect(query.errors).toHaveLength(1);
});

test.each([
  ["GROUP BY", "v"],
  ["TUMBLE", "TUMBLE(ts, INTERVAL '1' SECOND)"],
  ["SESSION", "SESSION(ts, INTERVAL '1' SECOND)"],
  ["a HOP that slides", "HOP(ts, INTERVAL '1' SECOND, INTERVAL '10' SECOND)"],
])("%s collects a long list and many distinct values in pieces", (_, key) => {
  const engine = new Engine(DDL);
  const pieces = watchPieces(engine);
  const query = engine.query(`SELECT LISTAGG(s, ''), COUNT(DISTINCT id) FROM t GROUP BY ${key}`);
  for (const first of [0, 100]) engine.send("t", ...many(100, (i) => [first + i, "x", 0, TIME]));
  engine.advance("t");
  expect(query.rows().at(-1)).toEqual(["x".repeat(200), 200]);
  expect(pieces.most).toBeLessThan(40);
});
