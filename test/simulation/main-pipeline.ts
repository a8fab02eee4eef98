// The deployment that is simulated, and what it must hold in the end. The expected rows are worked out here in plain
// code from what the clients sent.
import type { RelationKind } from "../../src/durable/rpc/address.ts";
import type { Json } from "./client.ts";

export interface Event {
  readonly id: number;
  readonly k: number;
  readonly v: number;
  readonly ms: number;
}

export const DELAY_MS = 2000;
const WINDOW_MS = 5000;

export const TABLES = `
  CREATE TABLE IF NOT EXISTS events (id INT, k INT, v INT, ms BIGINT, ts AS TO_TIMESTAMP_LTZ(ms, 3),
    WATERMARK FOR ts AS ts - INTERVAL '${DELAY_MS / 1000}' SECOND);
  CREATE TABLE IF NOT EXISTS prices (k INT PRIMARY KEY NOT ENFORCED, price INT) WITH ('retention' = '2 s');
  CREATE TABLE IF NOT EXISTS archive (id INT, v INT);
  CREATE TABLE IF NOT EXISTS by_count (n BIGINT PRIMARY KEY NOT ENFORCED, k INT);
  CREATE TABLE IF NOT EXISTS ledger (k INT, total BIGINT) WITH ('changelog-mode' = 'I,UB,UA,D')`;

const view = (name: string, sql: string): [string, string] => [name, `CREATE MATERIALIZED VIEW ${name} AS ${sql}`];
const writer = (name: string, sql: string): [string, string] => [
  name,
  `SET 'pipeline.name' = '${name}'; INSERT INTO ${sql}`,
];

/** Each list is created in order, and the lists at the same time. */
export const QUERIES: readonly (readonly [name: string, statement: string])[][] = [
  [view("copy", "SELECT id, v FROM events"), view("copy_of_copy", "SELECT id FROM copy")],
  [
    view("totals", "SELECT k, COUNT(*) AS n, SUM(v) AS total FROM events GROUP BY k"),
    view("grand", "SELECT COUNT(*) AS ks, SUM(total) AS total, MAX(n) AS most FROM totals"),
    writer("fill_by_count", "by_count SELECT n, k FROM totals"),
    writer("fill_ledger", "ledger SELECT k, total FROM totals"),
  ],
  [view("priced", "SELECT e.id, e.v * p.price AS cost FROM events e JOIN prices p ON e.k = p.k")],
  [
    view(
      "windows",
      `SELECT MIN(ms) AS earliest, COUNT(*) AS n
       FROM TABLE(TUMBLE(TABLE events, DESCRIPTOR(ts), INTERVAL '${WINDOW_MS / 1000}' SECOND)) GROUP BY window_start, window_end`,
    ),
  ],
  [
    writer("fill_even", "archive SELECT id, v FROM events WHERE MOD(id, 2) = 0"),
    view("archived", "SELECT COUNT(*) AS n, SUM(v) AS total FROM archive"),
    writer("fill_odd", "archive SELECT id, v FROM events WHERE MOD(id, 2) = 1"),
  ],
];

export function totalsOf(events: readonly Event[]): { k: number; n: number; total: number }[] {
  return [...Map.groupBy(events, ({ k }) => k)].map(([k, group]) => ({ k, n: group.length, total: sum(group) }));
}

/** `events` are in the order in which the table took them. */
export function expectedRows(
  events: readonly Event[],
  prices: ReadonlyMap<number, number>,
): [RelationKind, string, Json[]][] {
  const totals = totalsOf(events);
  const copy = events.map(({ id, v }) => ({ id, v }));
  const priced = events
    .filter(({ k }) => prices.has(k))
    .map(({ id, k, v }) => ({ id, cost: v * (prices.get(k) ?? 0) }));
  return [
    ["table", "prices", [...prices].map(([k, price]) => ({ k, price }))],
    ["table", "archive", copy],
    ["table", "ledger", totals.map(({ k, total }) => ({ k, total }))],
    ["query", "copy", copy],
    ["query", "copy_of_copy", events.map(({ id }) => ({ id }))],
    ["query", "totals", totals],
    ["query", "grand", [{ ks: totals.length, total: sum(events), most: Math.max(...totals.map(({ n }) => n)) }]],
    ["query", "priced", priced],
    ["query", "windows", firedWindows(events)],
    ["query", "archived", [{ n: events.length, total: sum(events) }]],
  ];
}

function firedWindows(events: readonly Event[]): Json[] {
  const lastMillisecond = ({ ms }: Event): number => ms - (ms % WINDOW_MS) + WINDOW_MS - 1;
  let watermark = Number.NEGATIVE_INFINITY;
  const onTime = events.filter((event) => {
    const isLate = watermark >= lastMillisecond(event);
    watermark = Math.max(watermark, event.ms - DELAY_MS);
    return !isLate;
  });
  return [...Map.groupBy(onTime, lastMillisecond)]
    .filter(([last]) => last <= watermark)
    .map(([, group]) => ({ earliest: Math.min(...group.map(({ ms }) => ms)), n: group.length }));
}

function sum(events: readonly Event[]): number {
  return events.reduce((total, { v }) => total + v, 0);
}
