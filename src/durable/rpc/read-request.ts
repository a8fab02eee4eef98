// What can be read of a table or a query. The caller has checked types and ranges; cursors, pages and filters are
// checked by the reader, which alone knows the log and the columns.

export type ReadRequest = RowsRequest | ChangesRequest | StreamRequest | SideOutputRequest;

export type Mode = "retract" | "upsert";

/** `string` quotes BIGINT and DECIMAL. */
export type Numbers = "number" | "string";

export interface RowsRequest {
  readonly kind: "rows";
  /** `csv` and `ndjson` stream all rows, whatever the limit. */
  readonly format: "json" | "csv" | "ndjson";
  readonly limit: number;
  readonly page?: string;
  /** Column names, each with the text of the value that it must have. */
  readonly filter: readonly (readonly [column: string, value: string])[];
  /** A line to add to an export once it is whole. */
  readonly end?: string;
  readonly numbers: Numbers;
}

export interface ChangesRequest {
  readonly kind: "changes";
  readonly cursor?: string;
  readonly limit: number;
  readonly mode: Mode;
  /** How long to wait for a first change. */
  readonly waitSeconds: number;
  readonly numbers: Numbers;
}

export interface StreamRequest {
  readonly kind: "stream";
  /** `Last-Event-ID`, or failing that `?cursor`. */
  readonly cursor?: string;
  readonly mode: Mode;
  readonly numbers: Numbers;
}

export interface SideOutputRequest {
  readonly kind: "errors" | "late";
  readonly limit: number;
  readonly page?: string;
}
