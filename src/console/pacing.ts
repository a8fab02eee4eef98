// How often the console asks the service. Every call to an object is billed, and the free plan has 100,000 a day. So
// polls make at most two calls a second, and ever fewer while nobody touches the page.
import type { QueryDescription, TableDescription } from "../client/index.ts";

export const SHORTEST_POLL_MS = 2000;
const MS_PER_CALL = 500;
/** The lists of tables, queries and views are a call to the catalog each. */
const CATALOG_CALLS = 3;
/** For this long after the user's last input, a backfill is polled four times as often. Most end sooner. */
const BACKFILL_MS = 5000;
/** A long-poll answers at each commit, which may be hundreds of times a second. */
const CHANGES_REST_MS = 1000;
/** Each such stretch without input adds the usual wait once more. */
const IDLE_STEP_MS = 30_000;
const MOST_SLOWDOWN = 30;

interface Listed {
  readonly tables: readonly TableDescription[];
  readonly queries: readonly QueryDescription[];
}

/** The wait between polls of the catalog. `idleMs` is the time since the user's last input. */
export function pollDelay({ tables, queries }: Listed, idleMs: number): number {
  // The list of queries asks their inputs too, so a table may be called twice.
  const calls = CATALOG_CALLS + 2 * tables.length + queries.length;
  const usual = Math.max(SHORTEST_POLL_MS, calls * MS_PER_CALL);
  const awaitsBackfill = idleMs < BACKFILL_MS && queries.some(({ status }) => status === "backfilling");
  return awaitsBackfill ? usual / 4 : usual * slowdown(idleMs);
}

/** The wait between long-polls of a changelog. */
export function changesDelay(idleMs: number): number {
  return CHANGES_REST_MS * slowdown(idleMs);
}

function slowdown(idleMs: number): number {
  return Math.min(1 + Math.floor(idleMs / IDLE_STEP_MS), MOST_SLOWDOWN);
}
