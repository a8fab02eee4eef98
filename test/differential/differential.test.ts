import { expect, test } from "vitest";
import { compare, describeMismatch } from "./compare.ts";
import { generate } from "./generator/queries.ts";

const QUERIES = 120;

test("generated queries agree with DuckDB after every step, whole and in pieces", { timeout: 240_000 }, async () => {
  const tally = await compare(0, QUERIES);
  expect(tally.mismatches.map(describeMismatch).join("\n\n")).toBe("");
  expect(tally.changing).toBeGreaterThan(QUERIES * 0.8);
  expect(tally.suspensions).toBeGreaterThan(tally.changes);
  expect([...tally.operators]).toEqual(
    expect.arrayContaining(
      "aggregate analytic calc deduplicate join keepFirst setOperation topN union unnest values".split(" "),
    ),
  );
});

test("the generator uses every construct", () => {
  const text = Array.from({ length: 1000 }, (_, seed) => generate(seed))
    .flatMap(({ views, sql }) => [...views, sql.ours])
    .join("\n");
  const constructs = `INNER JOIN, LEFT JOIN, RIGHT JOIN, FULL JOIN, CROSS JOIN, USING, NATURAL, BROADCAST, HAVING, COUNT(DISTINCT,
    FILTER, GROUPING SETS, ROLLUP, CUBE, LISTAGG, ARRAY_AGG, FIRST_VALUE, LAST_VALUE, STDDEV_POP, VAR_SAMP, UNION (, UNION ALL,
    INTERSECT (, INTERSECT ALL, EXCEPT (, EXCEPT ALL, MINUS, SELECT DISTINCT, VALUES, WITH common, CREATE VIEW, LIMIT, OFFSET, FETCH,
    QUALIFY, ROW_NUMBER, DENSE_RANK, NTILE, LAG, LEAD, ROWS BETWEEN, RANGE BETWEEN, WINDOW, NOT IN (SELECT, NOT EXISTS, ANY (,
    UNNEST, WITH ORDINALITY, attrs[, info.x, arrival DESC, arrival ASC`;
  expect(constructs.split(/,\s+/).filter((construct) => !text.includes(construct))).toEqual([]);
});
