import type { Row } from "../../engine/core/types/value.ts";

/** Which rows a scan gives, and what it can skip for that. */
export interface RowFilter {
  /** The only columns that `matches` reads. */
  readonly columns: readonly number[];
  matches(row: Row): boolean;
  /** What the position of every matching row starts with. */
  readonly prefix: string;
  /** Set when the filter gives every key column: a row with that key, to look up. */
  readonly keyRow: Row | null;
}

export const NO_FILTER: RowFilter = { columns: [], matches: () => true, prefix: "", keyRow: null };
