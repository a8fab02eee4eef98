// What the catalog stores of each name. All of it is plain JSON.

import type { Expression } from "./expression.ts";
import type { SortKey } from "./key.ts";
import type { Field, TimestampType } from "./types/sql-type.ts";

export type Options = Readonly<Record<string, string>>;

export type TimeDomain = "event" | "processing";

/** What closes a window. `zone` is set when its bounds are wall-clock times in a zone, and not instants. */
export interface WindowClock {
  readonly domain: TimeDomain;
  readonly zone: string | null;
}

export interface Column extends Field {
  /** Set on a time attribute. An event-time one follows the relation's watermark. */
  readonly time?: TimeDomain;
  /** Set on a window's columns, as long as rows come no later than their window closes. `fixed` windows have one size. */
  readonly window?: WindowClock & { readonly role: "start" | "end" | "time"; readonly fixed: boolean };
}

/** What a reader needs to know of a table or of a query's result. */
export interface Schema {
  readonly columns: readonly Column[];
  readonly changelogMode: "append" | "updating";
  /** Columns that no two current rows share. Empty when there is at most one row. */
  readonly key: readonly number[] | null;
  /** How watermarks are written, or null when there are none. */
  readonly watermarkType: TimestampType | null;
}

export type TableColumn = Column &
  (
    | { readonly source: "physical"; readonly notNull: boolean }
    | { readonly source: "computed"; readonly expression: Expression; readonly sql: string }
    | { readonly source: "ingestionTime" }
  );

/** A stored row has every column, computed ones too. */
export interface TableDefinition extends Schema {
  readonly kind: "table";
  readonly name: string;
  readonly columns: readonly TableColumn[];
  /** `expression` gives milliseconds. */
  readonly watermark: { readonly column: number; readonly expression: Expression; readonly sql: string } | null;
  /** The zone that computed columns are evaluated in. */
  readonly timeZone: string;
  readonly options: Options;
}

export interface ViewDefinition {
  readonly kind: "view";
  readonly name: string;
  readonly sql: string;
  readonly columns: readonly Column[];
  /** The tables, views, queries and functions that it names. */
  readonly dependencies: readonly string[];
}

/** A query's result. Its rows are `columns` followed by `hidden`, which only the order needs. */
export interface ResultSchema extends Schema {
  readonly hidden: readonly Field[];
  /** The top-level ORDER BY of an updating result. Empty when there is none. */
  readonly order: readonly SortKey[];
}

export interface QueryDefinition {
  readonly kind: "query";
  readonly name: string;
  readonly result: ResultSchema;
}

export interface TemporalFunctionDefinition {
  readonly kind: "function";
  readonly name: string;
  readonly table: string;
  readonly time: string;
  readonly key: readonly string[];
}

export type Definition = TableDefinition | ViewDefinition | QueryDefinition | TemporalFunctionDefinition;

/** All that the planner sees of the catalog. */
export interface CatalogReader {
  names(): readonly string[];
  /** By exact name. */
  get(name: string): Definition | undefined;
}
