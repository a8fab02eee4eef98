import { describe, expect, test } from "vitest";
import { typeName } from "../../../src/engine/core/types/sql-type.ts";
import type { Expr } from "../../../src/engine/sql/ast.ts";
import { parseExpression, parseType } from "../../../src/engine/sql/parser.ts";

/** Every call as `(NAME arg ...)`, so that grouping shows. */
function prefixForm(node: Expr): string {
  switch (node.kind) {
    case "literal":
      if (node.form === "string") return `'${node.text}'`;
      return ["number", "null", "true", "false"].includes(node.form) ? node.text : `${node.form}:${node.text}`;
    case "parameter":
      return `?${node.index}`;
    case "name":
      return node.path.map((name) => name.text).join("/");
    case "field":
      return `${prefixForm(node.of)}.${node.name.text}`;
    case "scalarQuery":
    case "exists":
      return `{${node.kind} ${node.query.kind}}`;
    case "quantified":
      return `{${prefixForm(node.left)} ${node.op} ${node.all ? "ALL" : "ANY"} ${node.query.kind}}`;
    case "call": {
      const parts = [node.name, node.distinct && "distinct", ...node.args.map(prefixForm), node.nulls];
      if (node.returning) parts.push(typeName(node.returning));
      if (node.orderBy) parts.push(`by:${node.orderBy.map((item) => prefixForm(item.expression))}`);
      if (node.filter) parts.push(`if:${prefixForm(node.filter)}`);
      if (node.over) parts.push(`over:${node.over.base?.text ?? ""}`);
      return `(${parts.filter(Boolean).join(" ")})`;
    }
  }
}

const EXPRESSIONS: Record<string, [sql: string, tree: string][]> = {
  precedence: [
    ["a + b * c - d", "(- (+ a (* b c)) d)"],
    ["a / b % c", "(% (/ a b) c)"],
    ["a + b || c", "(+ a (|| b c))"],
    ["-a * +b", "(* (NEGATE a) b)"],
    ["a OR b AND c AND d OR e", "(OR a (AND b c d) e)"],
    ["NOT a = b AND c", "(AND (NOT (= a b)) c)"],
    ["a = b IS NOT TRUE", "(NOT (IS TRUE (= a b)))"],
    ["NOT a IS UNKNOWN", "(NOT (IS NULL a))"],
    ["a != b", "(<> a b)"],
    ["a <=> b", "(NOT (IS DISTINCT FROM a b))"],
    ["a IS NOT DISTINCT FROM b + 1 AND c", "(AND (NOT (IS DISTINCT FROM a (+ b 1))) c)"],
    ["a NOT BETWEEN b - 1 AND c AND d", "(AND (NOT (BETWEEN a (- b 1) c)) d)"],
    ["a BETWEEN SYMMETRIC b AND c", "(BETWEEN SYMMETRIC a b c)"],
    ["a NOT LIKE b || 'x' ESCAPE '!'", "(NOT (LIKE a (|| b 'x') '!'))"],
    ["a SIMILAR TO b OR a ILIKE c", "(OR (SIMILAR TO a b) (ILIKE a c))"],
    ["(a, b) NOT IN ((1, 2), ROW(3, 4))", "(NOT (IN (ROW a b) (ROW 1 2) (ROW 3 4)))"],
    ["-t.a[1].from[2]", "(NEGATE (ITEM (ITEM t/a 1).from 2))"],
    ["a IS NOT JSON OBJECT", "(NOT (IS JSON a 'OBJECT'))"],
    ["? + ?", "(+ ?0 ?1)"],
  ],
  tokens: [
    ["1.5e-3 + .5 + 2.", "(+ (+ 1.5e-3 .5) 2.)"],
    ["'it''s -- ? /* */'", "'it's -- ? /* */'"],
    ["'a'\n  'b'", "'ab'"],
    ["U&'\\0041\\+01F600\\\\'", "'A😀\\'"],
    ["E'a\\tb\\'\\u0041\\101'", "'a\tb'AA'"],
    ["'a\\n'", "'a\\n'"],
    ['`a``b`."c ""d"""', 'a`b/c "d"'],
    ["a /* x */ + -- y\n /*+ HINT(t) */ größe", "(+ a größe)"],
    ["EXPR$0", "EXPR$0"],
  ],
  subqueries: [
    ["((SELECT 1) + 2)", "(+ {scalarQuery select} 2)"],
    ["((SELECT 1) UNION (SELECT 2))", "{scalarQuery setOperation}"],
    ["a IN ((SELECT 1), 2)", "(IN a {scalarQuery select} 2)"],
    ["a NOT IN (((SELECT 1)) LIMIT 1)", "(NOT {a = ANY ordered})"],
    ["a > SOME (VALUES 1)", "{a > ANY values}"],
    ["a != ALL (TABLE t)", "{a <> ALL select}"],
    ["NOT EXISTS (WITH w AS (SELECT 1) TABLE w)", "(NOT {exists with})"],
  ],
  "special forms": [
    ["CASE WHEN a THEN b END", "(CASE a b NULL)"],
    ["CASE a WHEN 1, 2 THEN start WHEN 3 THEN end ELSE c END", "(CASE (OR (= a 1) (= a 2)) start (= a 3) end c)"],
    ["try_cast(a AS NUMERIC(5))", "(TRY_CAST a DECIMAL(5, 0))"],
    ["ARRAY[1, 2][1]", "(ITEM (ARRAY 1 2) 1)"],
    ["MAP['a', 1]", "(MAP 'a' 1)"],
    ["current_date < CURRENT_TIMESTAMP(3)", "(< (CURRENT_DATE) (CURRENT_TIMESTAMP 3))"],
    ["EXTRACT(dow FROM a)", "(EXTRACT 'DOW' a)"],
    ["FLOOR(a + INTERVAL '1' HOUR TO DAY)", "(FLOOR (+ a millis:3600000) 'DAY')"],
    ["TIMESTAMPDIFF(SQL_TSI_DAY, a, b)", "(TIMESTAMPDIFF 'DAY' a b)"],
    ["TRIM(a)", "(TRIM 'BOTH' ' ' a)"],
    ["TRIM(LEADING FROM a)", "(TRIM 'LEADING' ' ' a)"],
    ["TRIM('x' FROM a)", "(TRIM 'BOTH' 'x' a)"],
    ["POSITION(a || b IN c FROM 2)", "(POSITION (|| a b) c 2)"],
    ["SUBSTRING(a FROM 1 FOR 2) = SUBSTRING(a, 1)", "(= (SUBSTRING a 1 2) (SUBSTRING a 1))"],
    ["OVERLAY(a PLACING b FROM 1 FOR 2)", "(OVERLAY a b 1 2)"],
    ["left(a, 1) || right(a, 1)", "(|| (LEFT a 1) (RIGHT a 1))"],
    ["JSON_EXISTS(a, p)", "(JSON_EXISTS a p 'FALSE')"],
    ["JSON_VALUE(a, p RETURNING INT DEFAULT 1 ON ERROR)", "(JSON_VALUE a p 'NULL' NULL 'DEFAULT' 1 INT)"],
    [
      "JSON_QUERY(a, p WITH ARRAY WRAPPER EMPTY OBJECT ON EMPTY)",
      "(JSON_QUERY a p 'UNCONDITIONAL' 'EMPTY OBJECT' 'NULL')",
    ],
    ["JSON_OBJECT(KEY 'a' VALUE 1, key VALUE value, 'b': 2)", "(JSON_OBJECT 'NULL' 'a' 1 key value 'b' 2)"],
    ["JSON_ARRAY(NULL, a NULL ON NULL)", "(JSON_ARRAY 'NULL' NULL a)"],
    ["JSON_ARRAY()", "(JSON_ARRAY 'ABSENT')"],
    ["COUNT(*) FILTER (WHERE a) OVER w", "(COUNT if:a over:w)"],
    ["ARRAY_AGG(DISTINCT a IGNORE NULLS ORDER BY b)", "(ARRAY_AGG distinct a IGNORE by:b)"],
    ["LISTAGG(ALL a, ';') WITHIN GROUP (ORDER BY b)", "(LISTAGG a ';' by:b)"],
    ["ARRAY_AGG(UPPER(a) IGNORE NULLS)", "(ARRAY_AGG (UPPER a) IGNORE)"],
    ["LAG(a) RESPECT NULLS OVER (w ORDER BY b)", "(LAG a RESPECT over:w)"],
  ],
  "dates and intervals": [
    ["DATE '2024-05-01'", "date:2024-05-01"],
    ["TIMESTAMP WITH LOCAL TIME ZONE '2024-05-01 10:00:00'", "timestamp_ltz:2024-05-01 10:00:00"],
    ["INTERVAL '100' SECONDS", "millis:100000"],
    ["INTERVAL '0.25' SECOND(2, 3)", "millis:250"],
    ["INTERVAL -'-1' WEEK", "millis:604800000"],
    ["INTERVAL '2' QUARTER", "months:6"],
    ["INTERVAL '-2-10' YEAR TO MONTH", "months:-34"],
    ["INTERVAL '100 01:02:03.004' DAY(3) TO SECOND(3)", "millis:8643723004"],
    ["INTERVAL '1:30' HOUR TO MINUTE", "millis:5400000"],
    ["INTERVAL '-0' DAY", "millis:0"],
    ["INTERVAL 5 MILLISECONDS", "millis:5"],
    ["INTERVAL -1 DAY", "millis:-86400000"],
    ["INTERVAL 1 MINUTE 5 SECONDS", "millis:65000"],
    ["INTERVAL '1 minute 5 seconds'", "millis:65000"],
    ["INTERVAL n HOUR", "(* n millis:3600000)"],
    ["interval - 1", "(- interval 1)"],
  ],
};

describe.each(Object.entries(EXPRESSIONS))("%s", (_, cases) => {
  test.each(cases)("%s", (sql, tree) => expect(prefixForm(parseExpression(sql))).toBe(tree));
});

test.each([
  ["integer", "INT"],
  ["NUMERIC", "DECIMAL(10, 0)"],
  ["DEC(38, 38)", "DECIMAL(38, 38)"],
  ["DOUBLE PRECISION", "DOUBLE"],
  ["REAL", "FLOAT"],
  ["CHAR", "CHAR(1)"],
  ["VARCHAR", "STRING"],
  ["CHARACTER VARYING(5)", "VARCHAR(5)"],
  ["TIME", "TIME(0)"],
  ["TIME(9) WITHOUT TIME ZONE", "TIME(3)"],
  ["TIMESTAMP", "TIMESTAMP(6)"],
  ["TIMESTAMP_LTZ", "TIMESTAMP_LTZ(6)"],
  ["TIMESTAMP(3) WITH LOCAL TIME ZONE", "TIMESTAMP_LTZ(3)"],
  ["INTERVAL DAY(3) TO SECOND(3)", "INTERVAL DAY TO SECOND"],
  ["INTERVAL YEAR", "INTERVAL YEAR TO MONTH"],
  ["INT NOT NULL ARRAY ARRAY", "ARRAY<ARRAY<INT>>"],
  ["MAP<STRING, ARRAY<INT NULL>>", "MAP<STRING, ARRAY<INT>>"],
  ["ROW<a INT 'first', from ROW(`b c` DATE)>", "ROW<`a` INT, `from` ROW<`b c` DATE>>"],
])("the type %s", (written, name) => {
  const { type, notNull } = parseType(written);
  expect([typeName(type), notNull]).toEqual([name, false]);
  expect(parseType(`${name} NOT NULL`)).toEqual({ type, notNull: true });
});
