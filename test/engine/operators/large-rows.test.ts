// Operators keep in state what is too large to hold in memory. The results must be those of small rows.
import { expect, test } from "vitest";
import { Engine, type Event, type OpName, type Query } from "../harness.ts";

const columns = (key = "") =>
  `(id INT ${key}, k INT, v INT, pad STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' DAY)`;
const DDL = `CREATE TABLE t ${columns()}; CREATE TABLE p ${columns("PRIMARY KEY NOT ENFORCED")}`;
const PAD = "x".repeat(100_000);

/** Every fourth row is small in any case, and twenty have the same time. */
function event(id: number, pad: string): Event {
  return [
    id,
    Number(id % 10 === 0),
    (id * 7) % 23,
    id % 4 === 0 ? "" : pad,
    `2024-05-01T00:00:0${Math.floor(id / 20)}`,
  ];
}

function run(sql: string, pad: string): Query {
  const engine = new Engine(DDL);
  const query = engine.query(sql);
  const table = query.plan.inputs[0].name;
  for (const first of [0, 70]) {
    engine.send(table, ...Array.from({ length: 70 }, (_, i) => event(first + i, pad)));
    query.restart();
  }
  if (table === "p") engine.change(table, ...[3, 50, 99].map((id): [OpName, Event] => ["-D", event(id, pad)]));
  engine.advance(table, "2024-05-01T00:00:09");
  return query;
}

/** The padding is read after the window function, so that the operator must keep it. */
const over = (call: string, order: string, table: string, where = "TRUE") =>
  `SELECT id, n, CHAR_LENGTH(pad) + 0 * n < 0 AS never FROM (SELECT *, ${call} OVER (PARTITION BY k ORDER BY ${order}) AS n FROM ${table}) WHERE ${where}`;

test.each([
  ["leaderboard", over("ROW_NUMBER()", "v", "t", "n <= 12")],
  ["timeOver", over("SUM(v)", "ts RANGE BETWEEN INTERVAL '1' SECOND PRECEDING AND CURRENT ROW", "t")],
  ["timeOver", over("SUM(v)", "ts ROWS BETWEEN 3 PRECEDING AND CURRENT ROW", "t")],
  ["timeOver", over("SUM(v)", "ts", "t")],
  ["analytic", over("SUM(v)", "v, id ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING", "p")],
  ["analytic", over("MAX(v)", "id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 FOLLOWING", "p")],
])("%s gives and stores the same for large rows as for small ones: %#", (kind, sql) => {
  const [small, large] = ["", PAD].map((pad) => run(sql, pad));
  expect(large.plan.nodes.map(({ operation }) => operation.kind)).toContain(kind);
  expect(large.rows().sort()).toEqual(small.rows().sort());
  expect(large.state.entries).toBe(small.state.entries);
  // It has taken the other way.
  expect(large.state.reads + large.state.writes).not.toBe(small.state.reads + small.state.writes);
});

test("small changes among large rows update a running frame", () => {
  const sql = over("MAX(v)", "id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 FOLLOWING", "p");
  const engine = new Engine(DDL);
  const query = engine.query(sql);
  const ids = Array.from({ length: 60 }, (_, i) => 3 * i);
  const row = (id: number, v: number, pad: string): Event => [id, 0, v, pad, "2024-05-01T00:00:00"];
  engine.send("p", ...ids.map((id) => row(id, id, PAD)));
  engine.send("p", ...ids.map((id) => row(id - 1, id - 1, "")));
  // The values rise, so each row's result is the next row's value, and the last row's is its own.
  const all = ids.flatMap((id) => [id - 1, id]);
  expect(query.rows().sort()).toEqual(all.map((id, i) => [id, all[i + 1] ?? id, false]).sort());
});
