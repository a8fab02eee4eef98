// Every stateful operator, and every kind of table. The second half retracts old rows and fires old timers.
import assert from "node:assert/strict";
import { Random } from "../../random.ts";
import type { Api, Page } from "../api.ts";
import { applied, bag, type Change, type Row, range } from "../rows.ts";
import type { Observations, Scenario } from "../scenario.ts";
import { assertEveryOperatorIsUsed, queriesOf } from "./operator-queries.ts";

const COLUMNS = "id INT, k INT, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '8' SECOND";
const TABLES = `
  CREATE TABLE a (${COLUMNS}, now AS PROCTIME());
  CREATE TABLE b (${COLUMNS});
  CREATE TABLE keyed (${COLUMNS}, PRIMARY KEY (k) NOT ENFORCED);
  CREATE TABLE accounts (${COLUMNS}, now AS PROCTIME(), PRIMARY KEY (id) NOT ENFORCED);
  CREATE TEMPORAL FUNCTION keyed_at ON keyed (ts) KEY (k);
  CREATE VIEW doubled AS SELECT id, 2 * v AS twice FROM b;

  CREATE TABLE keyless (v INT, twice AS 2 * v) WITH ('changelog-mode' = 'I,UB,UA,D');
  INSERT INTO keyless SELECT v FROM keyed;
  -- Many accounts share a k, so the writer needs the upsert materializer.
  CREATE TABLE by_other_key (k INT PRIMARY KEY NOT ENFORCED, id INT);
  INSERT INTO by_other_key SELECT k, id FROM accounts`;

const EVENT_TABLES = ["a", "b", "keyed", "accounts"];
const ROWS_PER_REQUEST = 12;
const ACCOUNTS = 24;
const START = 1.7e12;

type Event = { id: number; k: number; v: number; ts: string };

/** One request at a time, so that a query with several inputs sees the same order in every run. */
async function sendEvents(api: Api, random: Random, from: number, to: number): Promise<Event[]> {
  const sentToA: Event[] = [];
  for (let first = from; first < to; first += ROWS_PER_REQUEST) {
    for (const table of EVENT_TABLES) {
      const events = range(first, first + ROWS_PER_REQUEST).map((n) => ({
        id: table === "accounts" ? (n * 7) % ACCOUNTS : n,
        k: random.below(5),
        v: random.below(12),
        ts: new Date(START + 1000 * (n - (table === "a" ? random.below(20) : 0))).toISOString(),
      }));
      await api.send(table, events);
      if (table === "a") sentToA.push(...events);
    }
  }
  return sentToA;
}

async function observe(api: Api, relation: string, before: Page): Promise<Observations> {
  const { rows, watermark } = await api.snapshot(relation);
  const changes = await api.changes(relation, before.cursor);
  assert.notEqual(changes.length, 0, `${relation} did not change in the second half.`);
  assert.deepEqual(applied(before.rows, changes), bag(rows), `The changes of ${relation} do not lead to its rows.`);
  const { metrics } = await api.describe(relation);
  return { rows: bag(rows), changes: bag(changes), watermark, metrics };
}

function assertTotals(rows: Row[], events: Event[]): void {
  const expected = [...Map.groupBy(events, ({ k }) => k)].map(([k, group]) => {
    const values = group.map(({ v }) => v);
    return [k, values.length, values.reduce((sum, v) => sum + v), new Set(values).size];
  });
  assert.deepEqual(bag(rows.map(({ k, n, s, d }) => [k, n, s, d].map(Number))), bag(expected));
}

export const operators: Scenario = async (api, release) => {
  const queries = await queriesOf(release);
  await api.sql(TABLES);
  for (const [name, rest] of Object.entries(queries)) await api.sql(`CREATE MATERIALIZED VIEW ${name} ${rest}`);
  await assertEveryOperatorIsUsed(api, release, Object.values(queries));

  const random = new Random(1);
  const earlier = await sendEvents(api, random, 0, 48);
  const snapshots = new Map<string, Page>();
  const relations = ["b", "keyed", "keyless", "by_other_key"].map((name) => `tables/${name}`);
  for (const relation of [...relations, ...Object.keys(queries).map((name) => `queries/${name}`)]) {
    snapshots.set(relation, await api.snapshot(relation));
  }

  return async () => {
    const deletes = range(0, ACCOUNTS / 2).map((n): Change => ({ op: "-D", row: { id: 2 * n } }));
    await api.sendChanges("accounts", deletes);
    const later = await sendEvents(api, random, 48, 72);
    for (const table of EVENT_TABLES) {
      await api.call("POST", `tables/${table}/watermark?wait=true`, { to: "2024-01-01 00:00:00" });
    }
    // What becomes of this row shows whether the old timers have freed their state.
    const straggler = { id: 1000, k: 0, v: 0, ts: new Date(START).toISOString() };
    await api.send("a", [straggler]);
    // A new query reads the old logs from their start, through an old view and an old function.
    await api.sql(`CREATE MATERIALIZED VIEW newcomer AS
      SELECT b.id, twice, x.v FROM b, LATERAL TABLE(keyed_at(b.ts)) AS x, doubled d WHERE b.k = x.k AND b.id = d.id`);
    await api.caughtUp("newcomer");

    const seen: Observations = { newcomer: bag(await api.rows("queries/newcomer")) };
    for (const [relation, before] of snapshots) seen[relation] = await observe(api, relation, before);
    assertTotals(await api.rows("queries/aggregate"), [...earlier, ...later, straggler]);
    return seen;
  };
};
