// The keywords and types that the editor knows, and how to write a name in SQL.
import { quoteName } from "../../engine/core/names.ts";

export const KEYWORDS = `ALL AND AS ASC ASOF BETWEEN BY CASCADE CASE CAST CONSTRAINT CREATE CROSS CUBE CUMULATE CURRENT
  CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP DESC DESCRIBE DESCRIPTOR DISTINCT DROP ELSE EMIT END ENFORCED EXCEPT EXECUTE
  EXISTS EXPLAIN FALSE FETCH FILTER FOLLOWING FOR FROM FULL FUNCTION GROUP GROUPING HAVING HOP IF IN INNER INSERT
  INTERSECT INTERVAL INTO IS JOIN KEY LATERAL LEFT LIKE LIMIT LOCALTIME LOCALTIMESTAMP MATERIALIZED METADATA MINUS NATURAL
  NOT NULL OF OFFSET ON OR ORDER OUTER OVER PARTITION PERIOD PRECEDING PRIMARY QUALIFY RANGE RESET RIGHT ROLLUP ROWS SELECT
  SESSION SET SETS SHOW STATEMENT SYSTEM_TIME TABLE TABLES TEMPORAL THEN TRUE TUMBLE UNBOUNDED UNION UNIQUE UNNEST USING
  VALUES VIEW VIEWS WATERMARK WHEN WHERE WINDOW WITH`.split(/\s+/);

export const TYPES = `ARRAY BIGINT BOOLEAN CHAR DATE DECIMAL DOUBLE FLOAT INT MAP ROW SMALLINT STRING TIME TIMESTAMP
  TIMESTAMP_LTZ TINYINT VARCHAR SECOND MINUTE HOUR DAY MONTH YEAR`.split(/\s+/);

const TAKEN = new Set([...KEYWORDS, ...TYPES]);

/** In backticks only where it may need them. */
export function sqlName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !TAKEN.has(name.toUpperCase()) ? name : quoteName(name);
}

/** `stem`, or `stem_2`, `stem_3` and so on if that name is taken. Letter case is ignored. */
export function freeName(stem: string, taken: readonly string[]): string {
  const folded = new Set(taken.map((name) => name.toLowerCase()));
  let name = stem;
  for (let i = 2; folded.has(name.toLowerCase()); i++) name = `${stem}_${i}`;
  return name;
}
