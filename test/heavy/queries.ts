// A query for each operator, over a table whose rows all have one key and are all released by one watermark. Each gives
// `id` and `doc`, so that no operator can drop the long column.

/** Row i has the id i and the time START + i seconds. */
export const START = Date.UTC(2024, 0, 1);

const TIME = "ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '90' DAY, now AS PROCTIME()";

/** `d` and `one` each hold a single row of the hot key, at the time START. */
export const TABLES = `
  CREATE TABLE t (id INT, k INT, doc STRING, ${TIME});
  CREATE TABLE one (k INT, ${TIME});
  CREATE TABLE d (k INT PRIMARY KEY NOT ENFORCED, v INT, ${TIME})`;

const seconds = (count: number): string => `INTERVAL '${count}' SECOND(9)`;
const MONTH = "INTERVAL '30' DAY";
const windows = (kind: string, table: string, sizes: string): string =>
  `TABLE(${kind}(TABLE ${table}, DESCRIPTOR(ts), ${sizes}))`;
const SESSIONS = windows("SESSION", "t PARTITION BY k", seconds(2));
const WINDOW = "window_start, window_end";
const latestOf = (from: string): string => `SELECT MAX(id) AS id, MAX(doc) AS doc FROM ${from} GROUP BY k, ${WINDOW}`;
const ranked = (rank: string, from: string, most: number): string =>
  `SELECT id, doc FROM (SELECT *, ${rank} AS n FROM ${from}) WHERE n <= ${most}`;

export interface HeavyQuery {
  readonly sql: string;
  /** The ids of the result, given those of the table. */
  ids(all: number[]): number[];
}

const each = (sql: string): HeavyQuery => ({ sql, ids: (all) => all });
const twice = (sql: string): HeavyQuery => ({ sql, ids: (all) => all.concat(all) });
const last = (sql: string): HeavyQuery => ({ sql, ids: (all) => all.slice(-1) });
const hop = (size: number): HeavyQuery => ({
  sql: latestOf(windows("HOP", "t", `${seconds(1)}, ${seconds(size)}`)),
  ids: (all) => all.concat(new Array(size - 1).fill(all.at(-1))),
});

/** Once a query has caught up, `d.v` falls from above every id to below them all. */
export const QUERIES: Record<string, HeavyQuery> = {
  calc: each("SELECT id, UPPER(doc) AS doc FROM t"),
  union: twice("SELECT id, doc FROM t UNION ALL SELECT id, LOWER(doc) FROM t"),
  values: each("SELECT id, doc FROM t JOIN (VALUES (1), (2)) AS v (k) ON t.k = v.k"),
  unnest: twice("SELECT id, doc FROM t, UNNEST(ARRAY[k, id]) AS u (item)"),
  setOperation: each("SELECT id, doc FROM t INTERSECT SELECT id + k - 1, doc FROM t"),
  groups: each("SELECT MIN(id) AS id, doc FROM t GROUP BY doc"),
  distinct: last("SELECT COUNT(DISTINCT doc) - 1 AS id, MAX(doc) AS doc FROM t GROUP BY k"),
  retracting: last("SELECT MAX(id) AS id, MAX(doc) AS doc FROM (SELECT id, MAX(doc) AS doc FROM t GROUP BY id)"),
  tumble: each(latestOf(windows("TUMBLE", "t", seconds(1)))),
  shortHop: hop(2),
  longHop: hop(50),
  cumulate: each(latestOf(windows("CUMULATE", "t", `${seconds(1)}, ${seconds(2)}`))),
  session: last(`SELECT COUNT(DISTINCT doc) - 1 AS id, MAX(doc) AS doc FROM ${SESSIONS} GROUP BY k, ${WINDOW}`),
  sessionRows: each(`SELECT id, doc, window_end FROM ${SESSIONS}`),
  join: each("SELECT id, doc, v FROM t JOIN d ON t.k = d.k"),
  thresholdJoin: each("SELECT id, doc FROM t WHERE id > (SELECT MAX(v) FROM d)"),
  lookupJoin: each("SELECT id, doc FROM one JOIN t FOR SYSTEM_TIME AS OF one.now ON one.k = t.k"),
  windowJoin: each(`SELECT id, doc FROM ${windows("TUMBLE", "one", MONTH)} l JOIN ${windows("TUMBLE", "t", MONTH)} r
    ON l.k = r.k AND l.window_start = r.window_start AND l.window_end = r.window_end`),
  intervalJoin: each(`SELECT id, doc FROM t LEFT JOIN one ON t.k = one.k AND one.ts BETWEEN t.ts AND t.ts + ${MONTH}`),
  temporalJoin: each("SELECT id, doc FROM t LEFT JOIN d FOR SYSTEM_TIME AS OF t.ts ON t.k = d.k"),
  keepLast: each(ranked("ROW_NUMBER() OVER (PARTITION BY id ORDER BY ts DESC)", "t", 1)),
  keepFirst: each(ranked("ROW_NUMBER() OVER (PARTITION BY id ORDER BY ts)", "t", 1)),
  ties: each(ranked("RANK() OVER (ORDER BY k)", "t", 1)),
  leaderboard: {
    sql: "SELECT id, doc, ROW_NUMBER() OVER (PARTITION BY MOD(id, 30) ORDER BY id) AS n FROM t QUALIFY n <= 10",
    ids: (all) => all.slice(0, 300),
  },
  windowTies: each(ranked(`RANK() OVER (PARTITION BY ${WINDOW} ORDER BY k)`, windows("TUMBLE", "t", MONTH), 1)),
  // The row of `d` sorts last and then first, which renumbers every other.
  over: each(`SELECT id, doc, n FROM (SELECT *, ROW_NUMBER() OVER (ORDER BY id) AS n
    FROM (SELECT id, doc FROM t UNION ALL SELECT v, '' FROM d)) WHERE doc <> ''`),
  windowOver: each(`SELECT id, MAX(doc) OVER (PARTITION BY ${WINDOW}) AS doc FROM ${windows("TUMBLE", "t", MONTH)}`),
  timeOver: each(`SELECT id, MAX(doc) OVER (PARTITION BY k ORDER BY ts RANGE ${MONTH} PRECEDING) AS doc FROM t`),
  timeSort: each("SELECT id, doc, ts FROM t ORDER BY ts"),
};
