import type { SqlType } from "./types/sql-type.ts";

/** A typed expression over one row. Plain JSON, since plans are stored. */
export type Expression = { readonly type: SqlType } & (
  | { readonly kind: "column"; readonly index: number }
  | { readonly kind: "constant"; readonly packed: string }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Expression[] }
  /** A column of the enclosing query block with this id. None is left in a finished plan. */
  | { readonly kind: "outer"; readonly block: number; readonly index: number }
);
