// Whatever the text, parsing and planning end, and either succeed or throw SqlError. A plan that is made can run.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { SqlError } from "../../../src/engine/core/errors.ts";
import { SCALAR_FUNCTIONS } from "../../../src/engine/functions/registry.ts";
import { explainPlan } from "../../../src/engine/plan/planner.ts";
import { parseScript } from "../../../src/engine/sql/parser.ts";
import { generate } from "../../differential/generator/queries.ts";
import { DDL } from "../../differential/tables.ts";
import { Engine } from "../harness.ts";

const RUNS = Number(process.env.FUZZ_RUNS ?? 3000);

const TIMED = [
  "CREATE TABLE bids (k INT, v INT, ts TIMESTAMP(3), pt AS PROCTIME(), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND)",
  "CREATE TABLE rates (k INT, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts, PRIMARY KEY (k) NOT ENFORCED)",
];

const OTHERS = [
  "SELECT window_start, k, SUM(v) FROM TABLE(HOP(TABLE bids, DESCRIPTOR(ts), INTERVAL '2' SECOND, INTERVAL '4' SECOND)) GROUP BY window_start, window_end, k",
  "SELECT k, SESSION_END(ts, INTERVAL '5' SECOND), COUNT(*) FROM bids GROUP BY k, SESSION(ts, INTERVAL '5' SECOND)",
  "SELECT b.v * r.v FROM bids b LEFT JOIN rates FOR SYSTEM_TIME AS OF b.ts AS r ON b.k = r.k",
  "SELECT a.v FROM bids a FULL JOIN bids b ON a.k = b.k AND b.ts BETWEEN a.ts AND a.ts + INTERVAL '1' MINUTE",
  "SELECT SUM(v) OVER (PARTITION BY k ORDER BY ts RANGE INTERVAL '1' HOUR PRECEDING), CURRENT_WATERMARK(ts) FROM bids ORDER BY ts",
  "SELECT * FROM bids b, LATERAL (SELECT v FROM rates r WHERE r.k = b.k ORDER BY v LIMIT 1)",
  "SELECT JSON_VALUE(s, 'lax $.a' RETURNING INT DEFAULT 0 ON EMPTY), TRIM(LEADING 'a' FROM s), EXTRACT(DAY FROM d), info.* FROM keyed",
  "CREATE TABLE x (a ARRAY<ROW<b DECIMAL(10, 2)>> NOT NULL, t TIMESTAMP_LTZ(3) METADATA FROM 'timestamp', c AS a[1].b, WATERMARK FOR t AS t) WITH ('retention' = '1 d')",
  "CREATE VIEW x (a) AS VALUES (1), (2.5)",
  "CREATE TEMPORAL FUNCTION x ON rates (ts) KEY (k)",
  "EXECUTE STATEMENT SET BEGIN INSERT INTO rates (k, ts) SELECT k, ts FROM bids; END; SET 'a' = 'b'; DROP TABLE IF EXISTS bids CASCADE",
];

const WORDS = [
  ..."( ) , . * - ? ' ` [ ] ; /* -- NULL 0 -1 1.5 1e999 99999999999999999999 '' 'a' ARRAY[] () ts pt k v s items info attrs c0 c1".split(
    " ",
  ),
  ..."SELECT FROM WHERE GROUP BY ORDER HAVING QUALIFY OVER DISTINCT ALL JOIN LEFT FULL ON USING LATERAL UNNEST UNION AS NOT IN EXISTS LIMIT".split(
    " ",
  ),
  ..."COUNT SUM LISTAGG GROUPING RANK LAG NTILE TUMBLE ROWS RANGE __proto__ constructor".split(" "),
  ...["COUNT(*)", "RAND()", "PROCTIME()", "(SELECT 1)", "ROW_NUMBER() OVER ()", "INTERVAL '0' SECOND", "(1, 2)"],
];

function tokensOf(sql: string): string[] {
  return sql.match(/'[^']*'|\w+(?:\.\w+)?|<=|>=|<>|\|\||\S/g) ?? [];
}

const original = fc.oneof(
  fc.constantFrom(...OTHERS),
  fc
    .nat(10_000)
    .map((seed) => generate(seed))
    .filter(({ views }) => views.length === 0)
    .map(({ sql }) => sql.ours),
);
const word = fc.oneof(
  { arbitrary: fc.constantFrom(...WORDS), weight: 4 },
  fc.constantFrom(...SCALAR_FUNCTIONS.map(({ name }) => name)),
);
const edit = fc.record({
  kind: fc.constantFrom("drop", "insert", "replace", "borrow", "rename"),
  at: fc.nat(),
  from: fc.nat(),
  word,
});

/** Renaming keeps the grammar, and so reaches the planner. */
const mutated = fc.tuple(original, fc.array(fc.noBias(edit), { minLength: 1, maxLength: 2 })).map(([sql, edits]) => {
  const tokens = tokensOf(sql);
  for (const { kind, at, from, word } of edits) {
    const names = [...tokens.keys()].filter((i) => /^[a-z\d']/.test(tokens[i]));
    if (kind === "rename") tokens[names[at % names.length]] = from % 2 ? word : tokens[names[from % names.length]];
    else if (kind === "drop") tokens.splice(at % tokens.length, 1 + (from % 3));
    else
      tokens.splice(
        at % tokens.length,
        Number(kind !== "insert"),
        kind === "borrow" ? tokens[from % tokens.length] : word,
      );
  }
  return tokens.join(" ");
});

function filled(): Engine {
  const engine = new Engine([...DDL, ...TIMED]);
  for (const table of ["bids", "rates"])
    engine.send(table, [1, 2, "2024-05-01T10:00:00"], [2, null, "2024-05-01T10:01:00"]);
  engine.send("keyed", { id: 1, a: 1, s: "a" }, { id: 2 });
  engine.send("changelog", { a: 1, b: 2, items: [1, null] }, {});
  engine.send("events", { a: 1, attrs: { a: 1 } }, {});
  return engine;
}

/** Gives whether the text was accepted. */
function attempt(sql: string): boolean {
  try {
    for (const statement of parseScript(sql)) {
      if (["createTable", "createView", "createTemporalFunction"].includes(statement.kind))
        filled().define(statement.text);
      if (statement.kind !== "select") continue;
      const engine = filled();
      explainPlan(engine.select(statement.text).plan);
      engine.query(statement.text).values();
    }
    return true;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    expect(error.message).not.toMatch(/undefined|\[object/);
    return false;
  }
}

test.each(OTHERS)("before any mutation, %s is accepted", (sql) => {
  expect(attempt(sql)).toBe(true);
});

test("mutated statements", { timeout: 60_000 + RUNS * 10 }, async () => {
  let accepted = 0;
  const property = fc.property(fc.noShrink(mutated), (sql) => {
    accepted += Number(attempt(sql));
  });
  await fc.assert(property, { seed: 1, numRuns: RUNS });
  expect(accepted).toBeGreaterThan(RUNS / 20);
});

test("words in any order, and any characters", async () => {
  const words = fc.array(word, { maxLength: 12 }).map((list) => `SELECT ${list.join(" ")}`);
  const property = fc.property(fc.oneof(words, fc.string({ unit: "binary" })), (sql) => void attempt(sql));
  await fc.assert(property, { seed: 1, numRuns: RUNS });
});

function nested(times: number, inner: string, wrap: (inner: string, i: number) => string): string {
  return Array.from({ length: times }).reduce<string>((text, _, i) => wrap(text, i), inner);
}

const many = (count: number, make: (i: number) => string, separator: string): string =>
  Array.from({ length: count }, (_, i) => make(i)).join(separator);
const doubling = (first: string, next: (previous: string) => string): string =>
  `WITH w0 AS (${first}), ${many(40, (i) => `w${i + 1} AS (${next(`w${i}`)})`, ", ")} SELECT * FROM w40`;

test.each([
  ["parentheses", `SELECT ${nested(50_000, "1", (inner) => `(${inner})`)}`],
  ["a long sum", `SELECT ${many(50_000, () => "v", " + ")} FROM bids`],
  ["a long OR", `SELECT v FROM bids WHERE ${many(20_000, (i) => `v = ${i}`, " OR ")}`],
  ["a long AND", `SELECT v FROM bids WHERE ${many(20_000, (i) => `v <> ${i}`, " AND ")}`],
  ["a long IN", `SELECT v FROM bids WHERE v IN (${many(150_000, (i) => `${i % 100}`, ",")})`],
  ["a long CONCAT", `SELECT CONCAT(${many(150_000, () => "v", ",")}) FROM bids`],
  ["long VALUES", `VALUES ${many(130_000, (i) => `(${i % 10})`, ",")} LIMIT 1`],
  ["a long UNION", many(5000, () => "SELECT v FROM bids", " UNION ")],
  ["many joins", `SELECT 1 FROM bids ${many(5000, (i) => `JOIN bids b${i} USING (k)`, " ")}`],
  ["many subqueries", `SELECT v FROM bids WHERE ${many(5000, (i) => `v IN (SELECT ${i})`, " AND ")}`],
  ["many aggregates", `SELECT 1 FROM bids HAVING ${many(5000, (i) => `SUM(v + ${i}) > 0`, " AND ")}`],
  [
    "correlation upon correlation",
    `SELECT ${nested(30, "1", (inner, i) => `(SELECT MAX(t${i}.v) + ${inner} FROM bids t${i} WHERE t${i}.v > t30.v)`)} FROM bids t30`,
  ],
  ["NOT IN upon NOT IN", nested(40, "SELECT v FROM bids", (inner) => `SELECT v FROM bids WHERE v NOT IN (${inner})`)],
  [
    "FULL JOIN upon FULL JOIN",
    `SELECT k FROM bids ${many(60, (i) => `FULL JOIN (SELECT k FROM bids) b${i} USING (k)`, " ")}`,
  ],
  [
    "WITH that doubles its plan",
    doubling("SELECT v FROM bids", (w) => `SELECT v FROM ${w} INTERSECT SELECT v FROM ${w}`),
  ],
  [
    "WITH that doubles an expression",
    `${doubling("SELECT v FROM bids", (w) => `SELECT v - v AS v FROM ${w}`)} WHERE v = 0`,
  ],
  ["WITH that doubles a type", doubling("SELECT v FROM bids", (w) => `SELECT ROW(v, v) AS v FROM ${w}`)],
  [
    "row IN that repeats its left side",
    `SELECT ${nested(40, "v > 0", (inner) => `(${inner}, 1) IN ((TRUE, 1), (FALSE, 2))`)} FROM bids`,
  ],
  ["NTILE and aliases", `SELECT ${many(900, (i) => `NTILE(2) OVER (ORDER BY v + ${i})`, ", ")} FROM bids`],
  ["many keys", `SELECT 1 FROM bids GROUP BY ${many(50_000, (i) => `v + ${i}`, ", ")}`],
  ["many sort keys", `SELECT v FROM bids ORDER BY ${many(50_000, (i) => `v + ${i}`, ", ")}`],
  ["many columns", `SELECT ${many(50_000, (i) => `v + ${i}`, ", ")} FROM bids`],
  [
    "many window functions",
    `SELECT v FROM bids QUALIFY ${many(9000, (i) => `LAG(v, ${i}) OVER (ORDER BY k) > 0`, " AND ")}`,
  ],
  ["CUBE", `SELECT 1 FROM bids GROUP BY CUBE (${many(40, (i) => `v + ${i}`, ", ")})`],
])("huge SQL is planned or refused: %s", (_, sql) => {
  expect(() => attempt(sql)).not.toThrow();
});
