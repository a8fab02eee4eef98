// What the objects ask of each other. The catalog calls tables and queries, and nothing calls the catalog.

import type { Options, TableDefinition } from "../../engine/core/schema.ts";
import type { StoredPlan } from "../../engine/plan/stored.ts";
import type { LinkState } from "../exchange/channel.ts";
import type { Address, Destination, Offset, Part, Receiver } from "./delivery.ts";
import type { Outcome } from "./problem.ts";
import type { IngestAnswer, QueryMetrics, QueryStatus, TableDescription } from "./worker-calls.ts";

export interface Peers {
  table(name: string): TablePeer;
  query(name: string): QueryPeer;
}

export function peerAt(peers: Peers, { kind, name }: Address): RelationPeer {
  return kind === "table" ? peers.table(name) : peers.query(name);
}

/** Calls that take an `id` are refused by any other incarnation. */
export interface RelationPeer extends Receiver {
  /** `serial` rises with each command of the catalog, so a repeat or a late one is known, and ignored. */
  command(serial: number, id: string, command: Command): Promise<Outcome<null>>;
  /** For a one-shot SELECT. The first call has no `range`. With `history`, it gives every version that is kept. */
  scan(id: string, history: boolean, range: ScanRange | null): Promise<Outcome<ScanPage>>;
}

/** An idempotency key, and the statement that it came with. */
export interface Once {
  readonly key: string;
  readonly statement: string;
}

export interface TablePeer extends RelationPeer {
  report(id: string): Promise<Outcome<TableReport>>;
  /** INSERT INTO ... VALUES: a segment of the table's physical columns. It waits for the queries. */
  insert(id: string, segment: string, once: Once | null): Promise<Outcome<IngestAnswer>>;
}

export interface QueryPeer extends RelationPeer {
  report(id: string): Promise<Outcome<QueryReport>>;
  /** Runs a bounded plan on an object that holds no query. Gives the rows, in order, as a segment. */
  select(plan: StoredPlan, inputs: readonly Address[]): Promise<Outcome<string>>;
}

/** Each can be repeated without harm. */
export type Command =
  | { readonly kind: "create"; readonly spec: TableSpec | QuerySpec }
  | { readonly kind: "drop" }
  /** Also wakes the link to a query that was paused or had failed. */
  | { readonly kind: "subscribe"; readonly receiver: Address }
  | { readonly kind: "unsubscribe"; readonly receiver: string }
  | { readonly kind: "addWriter" | "removeWriter"; readonly writer: string }
  | { readonly kind: "setPaused"; readonly paused: boolean };

export interface TableSpec {
  readonly kind: "table";
  readonly definition: TableDefinition;
}

export interface QuerySpec {
  readonly kind: "query";
  readonly plan: StoredPlan;
  readonly options: Options;
  /** In the order of the plan's. */
  readonly inputs: readonly Address[];
  /** Set for INSERT INTO. */
  readonly target: Target | null;
}

export interface Target {
  readonly address: Destination;
  /** The target's key, where the result's own key does not make it unique. */
  readonly upsertKey: readonly number[] | null;
  readonly sink?: TableDefinition;
}

export interface ScanRange {
  readonly from: Offset;
  readonly end: number;
}

export interface ScanPage {
  readonly parts: readonly Part[];
  readonly next: ScanRange | null;
}

export interface Report {
  readonly head: Offset;
  readonly watermark: string | null;
  readonly links: readonly LinkState[];
}

export interface TableReport extends Report {
  readonly metrics: TableDescription["metrics"];
}

export interface QueryReport extends Report {
  readonly status: QueryStatus;
  readonly error: string | null;
  /** `watermark` is in milliseconds. */
  readonly inputs: readonly { readonly offset: Offset | null; readonly watermark: number }[];
  readonly waitingFor: number | null;
  readonly metrics: QueryMetrics;
}
