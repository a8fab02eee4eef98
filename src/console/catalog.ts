// What the deployment holds, polled while someone is looking. Rates come from the counters of successive polls.
import { type Column, type QueryDescription, type TableDescription, TidemarkError } from "../client/index.ts";
import { rest, watched } from "./attention.ts";
import { Observable } from "./observable.ts";
import { pollDelay, SHORTEST_POLL_MS } from "./pacing.ts";
import type { NavSection } from "./router.ts";
import { client, token } from "./session.ts";
import { sqlName } from "./sql/words.ts";

const POLL_TIMEOUT_MS = 30_000;
/** Rows come in batches, so a rate is taken over several polls. */
const RATE_MS = 8000;
const KEPT_RATES = 40;

export interface Traffic {
  /** Rows in a second, oldest first. Empty until the second poll. */
  readonly rates: readonly number[];
  readonly counts: readonly { readonly at: number; readonly rows: number }[];
}

export type PolledTable = TableDescription & Traffic;
export type PolledQuery = QueryDescription & Traffic;

export interface PolledView {
  readonly name: string;
  readonly sql: string;
  readonly columns: readonly Column[];
}

export interface PolledCatalog {
  readonly tables: readonly PolledTable[];
  readonly queries: readonly PolledQuery[];
  readonly views: readonly PolledView[];
  readonly loaded: boolean;
  /** Why the last poll failed. The lists are then those of the one before. */
  readonly failure: Error | null;
}

const NOTHING: PolledCatalog = { tables: [], queries: [], views: [], loaded: false, failure: null };

export const catalog = new Observable(NOTHING);

let newest = Promise.resolve();
let polls = 0;

export function watchCatalog(): void {
  token.listen(() => {
    catalog.set(NOTHING);
    void refresh();
  });
  watched.listen((isWatched) => isWatched && void refresh());
  void refresh();
}

/** Resolves once the catalog shows what was done before the call, or why it cannot. */
export function refresh(): Promise<void> {
  return startPoll([]);
}

export function isRefused(failure: Error | null): failure is TidemarkError {
  return failure instanceof TidemarkError && (failure.status === 401 || failure.status === 403);
}

export function lagOf({ inputs }: QueryDescription): number {
  return inputs.reduce((sum, { lag }) => sum + lag, 0);
}

/** Rows yet to be processed, and rows yet to reach the target. */
export function backlogOf(query: QueryDescription): number {
  return lagOf(query) + (query.target?.lag ?? 0);
}

/** Its object did not answer, so its figures are missing. A sink has no object. */
export function isUnreachable(described: TableDescription | QueryDescription): boolean {
  const isSink = "sink" in described && described.sink;
  return !isSink && (described.warnings?.some(({ code }) => code === "unreachable") ?? false);
}

/** A query's status, or `retrying` for one that runs but cannot get its rows to their target, or `unreachable`. */
export function stateOf(query: QueryDescription): QueryDescription["status"] | "retrying" | "unreachable" {
  const { status, target } = query;
  if (isUnreachable(query)) return "unreachable";
  return status === "running" && target?.error ? "retrying" : status;
}

export function takesEvents(table: TableDescription): boolean {
  return !table.sink && table.options.connector !== "datagen";
}

export function kindOf(table: TableDescription): string {
  if (table.sink) return `${table.options.connector} sink`;
  if (!takesEvents(table)) return "generated";
  return table.key === null ? table.changelogMode : "upsert";
}

export function namesOf({ tables, queries, views }: PolledCatalog): string[] {
  return [...tables, ...queries, ...views].map(({ name }) => name);
}

export function sectionOf({ queries, views }: PolledCatalog, name: string): NavSection {
  if (queries.some((it) => it.name === name)) return "queries";
  return views.some((it) => it.name === name) ? "views" : "tables";
}

function startPoll(knownViews: readonly PolledView[]): Promise<void> {
  const number = ++polls;
  newest = poll(knownViews).then((next) => {
    // A later poll has started, so this answer is stale. Whoever waits for it waits for that one.
    if (number !== polls) return newest;
    catalog.set(next);
    if (!isRefused(next.failure)) void pollAgain(next);
  });
  return newest;
}

/** Unless another poll starts meanwhile, or the tab is hidden. */
async function pollAgain(last: PolledCatalog): Promise<void> {
  const number = polls;
  const askedFor = last.failure instanceof TidemarkError ? 1000 * (last.failure.retryAfter ?? 0) : 0;
  await rest((idleMs) => Math.max(askedFor, pollDelay(last, idleMs)));
  if (number === polls && watched.value) void startPoll(last.views);
}

async function poll(knownViews: readonly PolledView[]): Promise<PolledCatalog> {
  const signal = AbortSignal.timeout(POLL_TIMEOUT_MS);
  try {
    const [tables, queries, views] = await Promise.all([
      client.tables({ signal }),
      client.queries({ signal }),
      readViews(knownViews, signal),
    ]);
    const last = catalog.value;
    return {
      tables: withTraffic(tables, last.tables),
      queries: withTraffic(queries, last.queries),
      views,
      loaded: true,
      failure: null,
    };
  } catch (error) {
    return { ...catalog.value, failure: error as Error };
  }
}

async function readViews(known: readonly PolledView[], signal: AbortSignal): Promise<readonly PolledView[]> {
  const names = (await client.select("SHOW VIEWS", [], { signal })).map((row) => String(row["view name"]));
  if (names.length === known.length && names.every((name, i) => name === known[i].name)) return known;
  if (names.length === 0) return [];
  const script = names.map(sqlName).map((name) => `SHOW CREATE VIEW ${name}; DESCRIBE ${name};`);
  const results = await client.sql(script.join("\n"), [], { signal });
  return names.map((name, i) => ({
    name,
    sql: String(results[2 * i].rows?.[0].result),
    columns: results[2 * i + 1].rows?.map((row) => ({ name: String(row.name), type: String(row.type) })) ?? [],
  }));
}

function withTraffic<T extends TableDescription | QueryDescription>(
  described: readonly T[],
  last: readonly (T & Traffic)[],
): (T & Traffic)[] {
  const at = performance.now();
  const byName = new Map(last.map((it) => [it.name, it]));
  return described.map((it) => {
    const count = { at, rows: it.metrics.rowsIn };
    const before = byName.get(it.name);
    // A count that is missing would show as a burst once it is back.
    if (it.warnings?.some(({ code }) => code === "unreachable")) return { ...it, rates: [], counts: [] };
    // If the count fell, the table or query was dropped and another was created under its name.
    if (!before?.counts.length || before.metrics.rowsIn > count.rows) return { ...it, rates: [], counts: [count] };
    const counts = before.counts.filter((old, i, all) => old.at > at - RATE_MS || i === all.length - 1);
    const span = at - counts[0].at;
    const rate = span < SHORTEST_POLL_MS ? [] : [(1000 * (count.rows - counts[0].rows)) / span];
    return { ...it, rates: [...before.rates, ...rate].slice(-KEPT_RATES), counts: [...counts, count] };
  });
}
