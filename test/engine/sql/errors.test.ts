import { describe, expect, test } from "vitest";
import { SqlError, type SqlErrorCode } from "../../../src/engine/core/errors.ts";
import { LIMITS } from "../../../src/engine/core/limits.ts";
import { parseScript } from "../../../src/engine/sql/parser.ts";

function failure(sql: string): SqlError {
  try {
    parseScript(sql);
  } catch (error) {
    if (error instanceof SqlError) return error;
    throw error;
  }
  throw new Error("The SQL was accepted.");
}

/** `^` marks the place that the error must give. */
const CASES: Partial<Record<SqlErrorCode, [sql: string, message: string][]>> = {
  sql_syntax: [
    ["^", "Expected a statement, found the end of the text."],
    ["^SELCT 1", "found `SELCT`. Did you mean `SELECT`?"],
    ["SELECT a ^FORM t", "Did you mean `FROM`?"],
    ["SELECT a\nFROM t\n  ^WHER a > 1", "Did you mean `WHERE`?"],
    ["SELECT a FROM t ^GRUOP BY a", "Did you mean `GROUP`?"],
    ["SELECT a FROM t ORDER ^a", "Expected BY, found `a`."],
    ["SELECT a, ^FROM t", "Expected an expression, found the keyword FROM."],
    ["SELECT (a + 1^", "Expected `,` or `)`, found the end"],
    ["SELECT 1 FROM a JOIN b ^WHERE x", "Expected ON or USING"],
    ["SELECT 1 FROM ^my-table", "needs backticks"],
    ["SELECT 1\n^CREATE TABLE t (a INT)", "Expected `;`"],
    ["SELECT ^'a", "never closed"],
    ["SELECT 1 ^/* a", "never closed"],
    ["SELECT ^10L", "`10L` is not a number"],
    ["SELECT ^‘a’", "straight quotes"],
    ["SELECT ^U&'\\12'", "names no Unicode character"],
    ["SELECT INTERVAL '1' ^SECND", "Did you mean `SECOND`?"],
    ["SELECT EXTRACT(^YAER FROM a)", "Did you mean `YEAR`?"],
    ["CREATE ^TABEL t (a INT)", "Did you mean `TABLE`?"],
    ["CREATE TABLE t (a ^STRNG)", "Expected a type, found `STRNG`. Did you mean `STRING`?"],
    ["CREATE TABLE t (^from INT)", "As a name it needs backticks: `from`."],
    ["CREATE TABLE t (a INT ^b INT)", "Expected `,` or `)`, found `b`."],
    ["CREATE TABLE t (a INT) WITH (^connector = 'x')", "in single quotes"],
    ["EXECUTE STATEMENT SET BEGIN INSERT INTO a TABLE t; ^SELECT 1; END", "Expected INSERT or END"],
  ],
  sql_invalid: [
    ["CREATE TABLE t (a DECIMAL(^39))", "from 1 to 38"],
    ["CREATE TABLE t (a DECIMAL(5, ^6))", "from 0 to 5"],
    ["CREATE TABLE t (a TIMESTAMP(^10))", "from 0 to 9"],
    ["CREATE TABLE t (a VARCHAR(^0))", "from 1 to 2147483647"],
    ["CREATE TABLE t (a ROW<x INT, ^x INT>)", "two fields"],
    ["CREATE TABLE t (a INT PRIMARY KEY, ^PRIMARY KEY (a))", "only one primary key"],
    ["CREATE TABLE t (a INT, WATERMARK FOR a AS a, ^WATERMARK FOR a AS a)", "only one WATERMARK"],
    ["CREATE TABLE t ^WITH ('a' = 'b')", "needs columns"],
    ["SELECT INTERVAL ^'1.5' HOUR", "written like '1'"],
    ["SELECT INTERVAL ^'1' DAY TO SECOND", "written like '1 02:02:02.5'"],
    ["SELECT INTERVAL ^'1:60' HOUR TO MINUTE", "below 60"],
    ["SELECT INTERVAL '1' ^YEAR TO DAY", "no interval from YEAR to DAY"],
    ["SELECT INTERVAL ^'5 secnds'", "Did you mean `SECOND`?"],
    ["SELECT ^INTERVAL 1 MONTH 1 DAY", "Add two intervals"],
    ["SELECT ^INTERVAL '10001' YEAR", "10,000 years"],
    ["SELECT f() OVER (^ROWS 1 FOLLOWING)", "ends before it starts"],
  ],
  sql_unsupported: [
    ["SELECT * FROM t ^MATCH_RECOGNIZE (PATTERN (A+ B{2} | C))", "MATCH_RECOGNIZE is not supported."],
    ["SELECT * FROM t ^/*+ OPTIONS('a' = 'b') */", "OPTIONS hint"],
    ["SELECT * FROM ^c.db.t", "catalog or database"],
    ["SELECT * FROM a ^LEFT SEMI JOIN b ON x", "EXISTS"],
    ["SELECT * FROM a ^ANTI JOIN b ON x", "NOT EXISTS"],
    ["SELECT * FROM a ^LATERAL VIEW explode(x) y", "UNNEST"],
    ["SELECT * FROM a x ^TABLESAMPLE (1 PERCENT)", "TABLESAMPLE"],
    ["SELECT * ^EXCEPT (a) FROM t", "List the columns"],
    ["SELECT a^::INT", "CAST"],
    ["SELECT ^x'ff'", "binary literal"],
    ["SELECT f() OVER (^GROUPS 1 PRECEDING)", "GROUPS"],
    ["SELECT f() OVER (ROWS 1 PRECEDING ^EXCLUDE TIES)", "EXCLUDE"],
    ["TABLE t FETCH FIRST 1 ROW ^WITH TIES", "RANK"],
    ["^WITH RECURSIVE r AS (SELECT 1) TABLE r", "WITH RECURSIVE"],
    ["^ALTER TABLE t ADD a INT", "ALTER"],
    ["^UPDATE t SET a = 1", "primary key"],
    ["^DELETE FROM t", "format=changelog"],
    ["^INSERT OVERWRITE t TABLE u", "INSERT OVERWRITE"],
    ["CREATE ^TEMPORARY FUNCTION f AS 'x'", "CREATE FUNCTION"],
    ["CREATE ^OR REPLACE VIEW v AS TABLE t", "DROP it first"],
    ["CREATE TABLE t WITH ('a' = 'b') ^AS SELECT 1", "MATERIALIZED VIEW"],
    ["CREATE TABLE t ^LIKE u", "LIKE"],
    ["CREATE TABLE t (a INT) ^PARTITIONED BY (a)", "PARTITIONED BY"],
    ["CREATE TABLE t (a ^BYTES)", "BYTES"],
    ["CREATE TABLE t (a INT ^MULTISET)", "MULTISET"],
    ["CREATE TABLE t (a INT ^DEFAULT 1)", "DEFAULT"],
    ["CREATE TABLE t (a INT, ^UNIQUE (a))", "UNIQUE"],
    ["CREATE TABLE t (a TIMESTAMP ^WITH TIME ZONE)", "TIMESTAMP_LTZ"],
  ],
};

describe.each(Object.entries(CASES))("%s", (code, cases) => {
  test.each(cases)("%s", (marked, message) => {
    const lines = marked.slice(0, marked.indexOf("^")).split("\n");
    const error = failure(marked.replace("^", ""));
    expect(error.message).toContain(message);
    expect(error).toMatchObject({ code, at: { line: lines.length, column: lines[lines.length - 1].length + 1 } });
  });
});

describe("limits", () => {
  const NESTINGS: Record<string, (n: number) => string> = {
    parentheses: (n) => `SELECT ${"(".repeat(n)}1${")".repeat(n)}`,
    "parenthesised queries": (n) => `${"(".repeat(n)}SELECT 1${")".repeat(n)}`,
    "operands that start like queries": (n) => `SELECT ${"((".repeat(n / 2)}SELECT 1) + 1)${"))".repeat(n / 2 - 1)}`,
    subqueries: (n) => `${"SELECT * FROM (".repeat(n)}TABLE t${")".repeat(n)}`,
    sums: (n) => `SELECT a${" + a".repeat(n)}`,
    negations: (n) => `SELECT ${"NOT ".repeat(n)}a`,
    items: (n) => `SELECT a${"[1]".repeat(n)}`,
    arrays: (n) => `SELECT ${"ARRAY[".repeat(n)}1${"]".repeat(n)}`,
    cases: (n) => `SELECT ${"CASE WHEN a THEN ".repeat(n)}1${" END".repeat(n)}`,
    unions: (n) => `TABLE t${" UNION TABLE t".repeat(n)}`,
    joins: (n) => `SELECT 1 FROM t${", t".repeat(n)}`,
    types: (n) => `CREATE TABLE t (a ${"ARRAY<".repeat(n)}INT${">".repeat(n)})`,
    "postfix types": (n) => `CREATE TABLE t (a INT${" ARRAY".repeat(n)})`,
  };

  test.each(Object.entries(NESTINGS))("%s", (_, nest) => {
    expect(parseScript(nest(LIMITS.sqlNesting / 2 - 10))).toHaveLength(1);
    for (const depth of [LIMITS.sqlNesting + 2, 20_000]) expect(failure(nest(depth)).message).toContain("levels deep");
  });

  test("wide is not deep", () => {
    expect(parseScript(`SELECT a${" OR a".repeat(20_000)}, a IN (1${", 1".repeat(20_000)})`)).toHaveLength(1);
  });

  test("a CASE in the operand of a CASE cannot double the tree without bound", () => {
    const sql = `SELECT ${"CASE ".repeat(60)}a${" WHEN 1 THEN 1 WHEN 2 THEN 2 END".repeat(60)}`;
    expect(failure(sql).code).toBe("sql_limit");
  });

  test("length", () => {
    const ofLength = (length: number): string => `SELECT '${"x".repeat(length - 9)}'`;
    expect(parseScript(ofLength(LIMITS.sqlLength))).toHaveLength(1);
    expect(failure(ofLength(LIMITS.sqlLength + 1)).code).toBe("sql_limit");
  });
});
