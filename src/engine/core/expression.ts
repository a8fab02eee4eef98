// The typed expression tree (Calcite's RexNode). It is plain JSON, since plans and table definitions store it.
// plan/expression.ts builds and rewrites expressions.
import type { SqlType } from "./types/sql-type.ts";

/** An expression over one row. */
export type Expression = { readonly type: SqlType } & (
  | { readonly kind: "column"; readonly index: number }
  /** `packed` is the value as pack.ts writes it. */
  | { readonly kind: "constant"; readonly packed: string }
  /** A scalar function or an operator, by its name in functions/registry.ts. */
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Expression[] }
  /** A correlated reference: a column of the enclosing scope with this id. A finished plan has none. */
  | { readonly kind: "outer"; readonly scopeId: number; readonly index: number }
);
