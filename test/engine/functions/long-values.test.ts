// Expressions on long values: their work is counted, no call is quadratic, and one row cannot fill the memory.
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compileLike } from "../../../src/engine/functions/patterns/like.ts";
import { indexOf, split } from "../../../src/engine/functions/patterns/substring.ts";
import { Engine, type Query } from "../harness.ts";

const DDL = "CREATE TABLE t (s STRING, n INT)";

function run(sql: string, rows: [string, number][], pieceUnits = Infinity): Query {
  const engine = new Engine(DDL);
  engine.pieceUnits = pieceUnits;
  const query = engine.query(sql);
  engine.send("t", ...rows);
  return query;
}

describe("a filter that emits nothing", () => {
  const rows = (n: number) => Array.from({ length: 10 }, (): [string, number] => ["a", n]);

  test.each([
    "MD5(REPEAT(s, n)) = ''",
    "LPAD(s, n, s) IS NULL",
    "REPEAT(s, n) LIKE '%b%'",
    "REGEXP(REPEAT(s, n), '(a|b)+c')",
    "JSON_VALUE('[\"' || REPEAT(s, n) || '\"]', '$[1]') = ''",
    "ARRAY_CONTAINS(SPLIT(REPEAT(s, n), ''), 'b')",
  ])("is suspended on long values, and not on short ones: %s", (condition) => {
    const sql = `SELECT n FROM t WHERE ${condition}`;
    expect(run(sql, rows(50_000), 1000).suspensions).toBeGreaterThanOrEqual(10);
    expect(run(sql, rows(20), 1000).suspensions).toBe(0);
  });

  test("is suspended on a long constant", () => {
    expect(run("SELECT n FROM t WHERE STARTSWITH(s, REPEAT('b', 50000))", rows(0), 1000).suspensions).toBe(10);
  });
});

test("the elements of a large array are each counted as one small row", () => {
  const sql =
    "SELECT MAX(a[i + 1]) AS x FROM (SELECT SPLIT(REPEAT(s, n), '') AS a FROM t), UNNEST(a) WITH ORDINALITY AS e (x, i)";
  const query = run(sql, [["a", 20_000]], 200_000);
  expect([query.rows(), query.suspensions]).toEqual([[["a"]], 0]);
});

// Each of these takes minutes if it is quadratic.
const A = "REPEAT(s, n)";
const PART = "REPEAT(s, n / 4) || 'b' || REPEAT(s, n / 4)";
const PAIRS = "MAP_ENTRIES(STR_TO_MAP(s))";
const LONG_PAIR = "MAP_ENTRIES(MAP[REPEAT('z', n / 2), 'z'])";
const KEYS = Array.from({ length: 50_000 }, (_, i) => i).join();

test.each<[string, string, unknown]>([
  [`POSITION(${PART} IN ${A} || 'b' || REPEAT(s, n / 4))`, "a", 600_001],
  [`CARDINALITY(SPLIT(${A}, ${PART}))`, "a", 1],
  [`CHAR_LENGTH(SPLIT_INDEX(${A}, ${PART}, 0))`, "a", 800_000],
  [`CHAR_LENGTH(REPLACE(${A}, ${PART}, ''))`, "a", 800_000],
  [`BTRIM(${A} || 'c', REPEAT('ɡ', n) || s)`, "š", "c"],
  [`ARRAY_POSITION(${PAIRS}, ${LONG_PAIR}[1])`, KEYS, 0],
  [`CARDINALITY(ARRAY_REMOVE(${PAIRS}, ${LONG_PAIR}[1]))`, KEYS, 50_000],
  [`ARRAY_POSITION(${LONG_PAIR}, ARRAY_MAX(ARRAY_CONCAT(${LONG_PAIR}, ${PAIRS})))`, KEYS, 1],
  [`JSON_QUERY('[[' || s || ']]', '$[${Array(4000).fill(0)}]..x')`, KEYS, "[]"],
])("one call is not quadratic: %#", (expression, s, expected) => {
  const query = run(`SELECT ${expression} AS x FROM t`, [[s, 800_000]]);
  expect([query.rows(), query.errors]).toEqual([[[expected]], []]);
});

const runs = (units: string[], most: number) =>
  fc
    .array(fc.tuple(fc.constantFrom(...units), fc.constantFrom(1, 1, 2, 130, 260)), { maxLength: most })
    .map((parts) => parts.map(([unit, count]) => unit.repeat(unit === "%" ? 1 : count)).join(""));

test("the search for a long part finds what JavaScript's own finds", () => {
  const property = fc.property(
    runs(["a", "b", "ab"], 8),
    runs(["a", "b", "ab"], 2),
    fc.nat(300),
    (text, part, from) => {
      expect(indexOf(text, part, from)).toBe(text.indexOf(part, from));
      expect(split(text, part)).toEqual(text.split(part));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("LIKE with long pieces agrees with the regular expression that it stands for", () => {
  let matches = 0;
  const property = fc.property(
    runs(["a", "😀"], 5),
    runs(["a", "😀", "_"], 2),
    fc.constantFrom("", "%", "%a"),
    (text, piece, end) => {
      const pattern = `%${piece}${end}`;
      const expected = new RegExp(`^${pattern.replaceAll("_", ".").replaceAll("%", ".*")}$`, "su").test(text);
      expect(compileLike(pattern)(text)).toBe(expected);
      if (expected && [...piece].length > 128) matches++;
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
  expect(matches).toBeGreaterThan(20);
});

describe("the values of one row", () => {
  const values = (count: number) => Array.from({ length: count }, (_, i) => `REPEAT(s, n + ${i})`);
  const rows: [string, number][] = [
    ["a", 1_000_000],
    ["b", 0],
  ];
  const TOO_LARGE = [{ message: expect.stringContaining("take over 48 MB"), json: '{"s":"a","n":1000000}' }];

  test("are an error of that row if they would fill the memory", () => {
    const query = run(`SELECT ${values(1000).map((value, i) => `${value} AS c${i}`)} FROM t`, rows);
    expect(query.errors).toEqual(TOO_LARGE);
    expect(query.rows().map((row) => row[2])).toEqual(["bb"]);
  });

  test.each(["GREATEST(?)", "CONCAT_WS('', ?)", "ARRAY[?][1]", "MAP[?]['']"])("also as the arguments of %s", (call) => {
    const query = run(`SELECT ${call.replace("?", values(100).join())} IS NULL AS failed FROM t`, rows);
    expect([query.rows(), query.errors]).toEqual([[[true], [false]], TOO_LARGE]);
  });

  test("also if they are constants, which the planner would otherwise fold", () => {
    const columns = Array.from({ length: 1000 }, (_, i) => `REPEAT('a', ${1_000_000 + i}) AS c${i}`);
    const query = run(`SELECT ${columns} FROM t`, rows.slice(0, 1));
    expect([query.rows(), query.errors]).toEqual([[], TOO_LARGE]);
  });

  test("also as the arguments of nested calls", () => {
    const nested = values(60).reduce((inner, value) => `LEAST(${value}, ${inner})`);
    expect(run(`SELECT ${nested} AS x FROM t`, rows).errors).toEqual(TOO_LARGE);
  });

  test("but not as the items of IN, which holds one at a time", () => {
    expect(run(`SELECT s IN (${values(100)}) AS x FROM t`, rows).rows()).toEqual([[false], [true]]);
  });

  test("also as a table's computed columns", () => {
    const engine = new Engine(
      `CREATE TABLE t (s STRING, n INT, ${values(100).map((value, i) => `c${i} AS ${value}`)})`,
    );
    expect(() => engine.send("t", ...rows)).toThrow("take over 48 MB");
  });

  test("may be many times the size of a row that is sent", () => {
    expect(
      run(
        `SELECT CHAR_LENGTH(GREATEST(${values(40).map((_, i) => `REPEAT('${String.fromCharCode(0x30 + i)}' || s, n / 2)`)})) AS x FROM t`,
        rows,
      ).rows(),
    ).toEqual([[1_000_000], [0]]);
  });
});
