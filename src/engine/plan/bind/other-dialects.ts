// What to write in place of functions that users bring from Spark, Postgres and others.

const ADVICE: Readonly<Record<string, readonly string[]>> = {
  "Use ARRAY_AGG.": ["COLLECT", "COLLECT_LIST", "JSON_ARRAYAGG"],
  "Use ARRAY_AGG(DISTINCT x).": ["COLLECT_SET"],
  "Use CASE.": ["DECODE"],
  "Use LISTAGG.": ["GROUP_CONCAT"],
  "Use COUNT(DISTINCT x).": ["APPROX_COUNT_DISTINCT", "APPROX_DISTINCT"],
  "Use COUNT(*) FILTER (WHERE ...).": ["COUNT_IF", "COUNTIF"],
  "Keep the row whose ROW_NUMBER() OVER (...) is 1.": ["MAX_BY", "MIN_BY", "ARG_MAX", "ARG_MIN"],
  "Filter on CUME_DIST() OVER (...).": ["PERCENTILE", "PERCENTILE_CONT", "PERCENTILE_APPROX", "MEDIAN"],
  "Use FIRST_VALUE, LAG or LEAD.": ["NTH_VALUE"],
  "Use CARDINALITY.": ["SIZE", "ARRAY_LENGTH", "ARRAY_SIZE"],
  "Join with UNNEST(x) in FROM.": ["EXPLODE", "POSEXPLODE"],
  "Use ROW(...).": ["STRUCT", "NAMED_STRUCT"],
  "Use TIMESTAMPDIFF.": ["DATEDIFF", "DATE_DIFF"],
  "Use TIMESTAMPADD, or add an INTERVAL.": ["DATE_ADD", "DATEADD", "DATE_SUB"],
  "Use FLOOR(ts TO MINUTE) or another unit.": ["DATE_TRUNC"],
  "Use TUMBLE or HOP.": ["WINDOW", "TIME_BUCKET"],
  "Use JSON_VALUE.": ["GET_JSON_OBJECT", "JSON_EXTRACT"],
};

export function adviceFor(name: string): string | undefined {
  return Object.keys(ADVICE).find((advice) => ADVICE[advice].includes(name));
}
