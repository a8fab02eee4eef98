// A final result must not depend on how rows were cut into requests, on restarts, or on when the query was created.
// Each query is run once in the plainest way, and compared with a run in which a seed decides all three.
import { expect, test } from "vitest";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import { Random } from "../random.ts";
import { bag, Client, type Json } from "../simulation/client.ts";
import { World } from "../simulation/world.ts";
import { times } from "./deployment.ts";

const COLUMNS = "id INT, k INT, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '3' SECOND";
const TABLES = `
  CREATE TABLE unruly (${COLUMNS}); CREATE TABLE l (${COLUMNS}); CREATE TABLE r (${COLUMNS});
  CREATE TABLE versions (${COLUMNS}, PRIMARY KEY (k) NOT ENFORCED)`;
const seconds = (count: number): string => `INTERVAL '${count}' SECOND`;
const windowed = (call: string): string =>
  `SELECT k, window_start, window_end, SUM(v) AS s, COUNT(DISTINCT v) AS d FROM TABLE(${call}) GROUP BY k, window_start, window_end`;
const tumbled = (table: string): string => `TUMBLE(TABLE ${table}, DESCRIPTOR(ts), ${seconds(5)})`;
const ranked = (over: string, from: string, limit: number): string =>
  `SELECT id FROM (SELECT *, ROW_NUMBER() OVER (${over}) AS n FROM ${from}) WHERE n <= ${limit}`;

/** What follows the name in CREATE. Only `unruly` has late rows: with several inputs the promise is for those on time. */
const QUERIES: Record<string, string> = {
  tumble: `AS ${windowed(tumbled("unruly"))}`,
  hop: `AS ${windowed(`HOP(TABLE unruly, DESCRIPTOR(ts), ${seconds(2)}, ${seconds(6)})`)}`,
  cumulate: `AS ${windowed(`CUMULATE(TABLE unruly, DESCRIPTOR(ts), ${seconds(2)}, ${seconds(8)})`)}`,
  session: `AS ${windowed(`SESSION(TABLE unruly PARTITION BY k, DESCRIPTOR(ts), ${seconds(2)})`)}`,
  lenient: `WITH ('table.exec.emit.allow-lateness' = '2 s') AS ${windowed(tumbled("unruly"))}`,
  early: `WITH ('table.exec.emit.early-fire.enabled' = 'true') AS ${windowed(tumbled("unruly"))}`,
  window_top: `AS ${ranked("PARTITION BY window_start, window_end ORDER BY v DESC", `TABLE(${tumbled("unruly")})`, 2)}`,
  over_range: `AS SELECT id, SUM(v) OVER (PARTITION BY k ORDER BY ts RANGE ${seconds(4)} PRECEDING) AS s FROM unruly`,
  over_rows: "AS SELECT id, MAX(v) OVER (PARTITION BY k ORDER BY ts ROWS 2 PRECEDING) AS s FROM unruly",
  sorted: "AS SELECT id, ts FROM unruly ORDER BY ts",
  keep_last: `AS ${ranked("PARTITION BY k ORDER BY ts DESC", "unruly", 1)}`,
  top: `AS ${ranked("PARTITION BY k ORDER BY v", "unruly", 3)}`,
  marks: "AS SELECT id, CURRENT_WATERMARK(ts) AS w FROM unruly",
  of_versions: "AS SELECT MOD(k, 2) AS odd, MIN(v) AS least FROM versions GROUP BY MOD(k, 2)",
  interval_join: `AS SELECT l.id AS a, r.id AS b FROM l FULL JOIN r ON l.k = r.k AND r.ts BETWEEN l.ts AND l.ts + ${seconds(2)}`,
  window_join: `AS SELECT a.id AS a, b.id AS b FROM TABLE(${tumbled("l")}) a LEFT JOIN TABLE(${tumbled("r")}) b
    ON a.k = b.k AND a.window_start = b.window_start AND a.window_end = b.window_end`,
  temporal_join: "AS SELECT l.id, x.v FROM l LEFT JOIN versions FOR SYSTEM_TIME AS OF l.ts AS x ON l.k = x.k",
  regular_join: "AS SELECT l.id, x.v FROM l LEFT JOIN versions x ON l.k = x.k AND l.v < x.v",
};

type Input = Record<string, Json[]>;

function inputOf(random: Random): Input {
  const rows = (disorder: number): Json[] =>
    times(50, (id) => {
      const ts = new Date(1.7e12 + 500 * (id - random.below(disorder))).toISOString();
      return { id, k: random.below(4), v: random.below(8), ts };
    });
  return { unruly: rows(22), l: rows(5), r: rows(5), versions: rows(1) };
}

/** With no `random`: the queries first, then a row per request, table by table. */
async function finalResults(input: Input, random: Random | null): Promise<Record<string, string[][]>> {
  const world = new World(0);
  const client = new Client(world);
  if (random?.chance(0.5))
    world.tuning = { ...TUNING, segmentChars: 150, pushChars: 300, checkpointChars: 200, journalSlots: 3 };
  const run = async (): Promise<Record<string, string[][]>> => {
    await client.sql(TABLES);
    const left = Object.entries(structuredClone(input));
    const uncreated = new Set(Object.keys(QUERIES));
    const create = async (chance: number): Promise<void> => {
      for (const name of uncreated) {
        if (random?.chance(chance) === false) continue;
        await client.sql(`CREATE MATERIALIZED VIEW ${name} ${QUERIES[name]}`);
        uncreated.delete(name);
      }
    };
    for (let open = left; open.length > 0; open = left.filter(([, rows]) => rows.length > 0)) {
      await create(0.04);
      const [table, rows] = random?.pick(open) ?? open[0];
      await client.post(table, rows.splice(0, 1 + (random?.below(20) ?? 0)), { wait: !random?.chance(0.5) });
      if (random?.chance(0.4)) world.restartAll();
    }
    for (const [table] of left) await client.advance(table, "2024-01-01 00:00:00");
    await create(1);
    const results: Record<string, string[][]> = {};
    for (const name of Object.keys(QUERIES)) {
      await client.settle(name);
      const late = await client.read("query", name, { kind: "late", limit: 1000 });
      results[name] = [bag(await client.rows(name)), bag(late.rows)];
    }
    return results;
  };
  return world.timeline.until(run()).finally(() => world.close());
}

test.each([1, 2, 3])(
  "seed %i: cuts, restarts and the time of creation change no result and no late row",
  async (seed) => {
    const random = new Random(seed);
    const input = inputOf(random);
    const plain = await finalResults(input, null);
    for (const [name, [rows]] of Object.entries(plain)) expect(rows.length, name).toBeGreaterThan(0);
    expect(plain.tumble[1].length).toBeGreaterThan(0);
    for (let variant = 0; variant < 3; variant++) expect(await finalResults(input, random)).toEqual(plain);
  },
);
