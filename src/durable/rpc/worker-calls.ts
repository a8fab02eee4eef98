// What the Worker may ask of the three objects, and how a name finds its object. Arguments and answers are plain
// data. An expected failure is an `Outcome`; a rejected call means that the object could not be reached.
import type { Options } from "../../engine/core/schema.ts";
import type { Outcome } from "./problem.ts";
import type { ReadRequest } from "./read-request.ts";

export interface Bindings {
  readonly CATALOG: DurableObjectNamespace;
  readonly TABLES: DurableObjectNamespace;
  readonly QUERIES: DurableObjectNamespace;
}

/** The two kinds of name that have an object and a log. */
export type RelationKind = "table" | "query";

/**
 * An object is addressed by its exact name, so an event never waits for the catalog. One that holds nothing answers
 * a 404 problem and writes nothing: only then ask the catalog to `resolve` the name.
 *
 * The casts stand for the stub's own type, whose mapping of deep JSON types exhausts the compiler.
 */
export function stubOf<Calls>(namespace: DurableObjectNamespace, name: string): Calls {
  return namespace.getByName(name) as unknown as Calls;
}

export function catalogOf(env: Bindings): CatalogCalls {
  return stubOf(env.CATALOG, "catalog");
}

export function tableOf(env: Bindings, name: string): TableCalls {
  return stubOf(env.TABLES, name);
}

export function relationOf(env: Bindings, kind: RelationKind, name: string): RelationCalls {
  return stubOf(kind === "table" ? env.TABLES : env.QUERIES, name);
}

export interface RelationCalls {
  /** Rows, changes, stream, errors and late rows. Problems come as responses too. */
  read(request: ReadRequest): Promise<Response>;
}

export interface TableCalls extends RelationCalls {
  /** Bytes are cheaper to pass than a stream, which is for bodies of over 4 MB or of unknown length. */
  ingest(request: IngestRequest, body: Uint8Array | ReadableStream<Uint8Array>): Promise<Outcome<IngestAnswer>>;
  /** `to` is a timestamp in any form that the table's event-time column takes. */
  advance(to: string | number, wait: boolean): Promise<Outcome<WatermarkAnswer>>;
}

export interface IngestRequest {
  readonly contentType: string | null;
  /** The body is gzipped. One that starts as gzip does is unzipped in any case. */
  readonly gzip: boolean;
  /** Format options for this request alone, such as `csv.field-delimiter`. They override the table's. */
  readonly options: Options;
  readonly skipBadRows: boolean;
  readonly wait: boolean;
  readonly idempotencyKey: string | null;
}

export interface WatermarkAnswer {
  readonly watermark: string | null;
  /** The caller asked to wait and some running query has yet to commit the change: answer 202. Not for the body. */
  readonly pending: boolean;
}

export interface IngestAnswer extends WatermarkAnswer {
  readonly accepted: number;
  readonly rejected: number;
  /** Present when the body has fields that are no column. */
  readonly ignoredFields?: readonly string[];
}

/** Names are taken in any case where only one matches; a miss is a 404 that suggests the nearest. */
export interface CatalogCalls {
  /** Runs a script whose parameters are bound. Gives the JSON text of `{"results": [...]}`. */
  execute(sql: string, numbersAsStrings: boolean, idempotencyKey: string | null): Promise<Outcome<string>>;
  createTable(request: TableRequest): Promise<Outcome<TableDescription>>;
  createQuery(request: QueryRequest): Promise<Outcome<QueryDescription>>;
  /** The exact name, of one that holds rows. */
  resolve(kind: RelationKind, name: string): Promise<Outcome<string>>;
  list(kind: RelationKind): Promise<Outcome<Description[]>>;
  describe(kind: RelationKind, name: string): Promise<Outcome<Description>>;
  drop(kind: RelationKind, name: string, cascade: boolean): Promise<Outcome<null>>;
  /** Resuming also restarts a failed query. */
  setPaused(name: string, paused: boolean): Promise<Outcome<QueryDescription>>;

  /** 32 random bytes as hex, made once and kept. */
  tokenKey(): Promise<Outcome<string>>;
  addToken(token: TokenRecord): Promise<Outcome<null>>;
  /** Null when it is unknown, revoked or expired. */
  getToken(id: string): Promise<Outcome<TokenRecord | null>>;
  listTokens(): Promise<Outcome<TokenRecord[]>>;
  /** Whether there was such a token. */
  revokeToken(id: string): Promise<Outcome<boolean>>;
}

export interface TableRequest {
  readonly name: string;
  readonly columns: readonly ({ readonly name: string } & ({ readonly type: string } | { readonly as: string }))[];
  readonly primaryKey?: readonly string[];
  readonly watermark?: { readonly column: string; readonly delay?: string };
  readonly options?: Options;
}

export interface QueryRequest {
  readonly name: string;
  readonly sql: string;
  readonly options?: Options;
}

export interface TokenRecord {
  readonly id: string;
  readonly scopes: readonly string[];
  readonly createdAt: number;
  readonly expiresAt: number | null;
}

export type Description = TableDescription | QueryDescription;

interface RelationDescription {
  readonly name: string;
  /** A table's CREATE statement, or a query's SELECT. */
  readonly sql: string;
  /** `as` is a computed column's expression. */
  readonly columns: readonly { readonly name: string; readonly type: string; readonly as?: string }[];
  readonly changelogMode: "append" | "updating";
  readonly key: readonly string[] | null;
  readonly options: Options;
  readonly watermark: string | null;
}

export interface TableDescription extends RelationDescription {
  /** It holds no rows, and `rowsIn` counts those that its present writers have delivered. */
  readonly sink: boolean;
  readonly metrics: { readonly rowsIn: number; readonly rowsWritten: number; readonly bytes: number };
}

export type QueryStatus = "backfilling" | "running" | "paused" | "failed";

export interface QueryDescription extends RelationDescription {
  readonly status: QueryStatus;
  readonly error: string | null;
  readonly inputs: readonly { readonly name: string; readonly watermark: string | null; readonly lag: number }[];
  readonly waitingFor: string | null;
  /** Where an INSERT INTO writes, how many rows have yet to arrive there, and why the last attempt failed. */
  readonly target: { readonly name: string; readonly lag: number; readonly error: string | null } | null;
  readonly metrics: QueryMetrics;
}

export interface QueryMetrics {
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly lateRows: number;
  readonly errors: number;
  readonly stateBytes: number;
  readonly rowsWritten: number;
}
