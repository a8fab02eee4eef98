// `tidemark/client`. It needs only fetch, so it runs in browsers, Node and Workers.
export type * from "./answers.ts";
export { type Problem, type RowProblem, TidemarkError } from "./error.ts";
export { type Decimal, decimal } from "./json.ts";
export type { ChangesOptions, ExportOptions, PageOptions, QueryHandle, RowsOptions } from "./relation.ts";
export type { Parameter } from "./statements.ts";
export type {
  RelationStatus,
  SubscribeOptions,
  Subscription,
  SubscriptionEvent,
  SubscriptionState,
} from "./subscription.ts";
export {
  type ColumnSpec,
  defineTable,
  type InputOf,
  type SchemaOf,
  type Source,
  type TableDefinition,
  type TableSpec,
} from "./table/definition.ts";
export type { Columns, Condition, Expr, Ordering } from "./table/expression.ts";
export {
  type Aggregate,
  type Analytic,
  arrayAgg,
  avg,
  call,
  condition,
  count,
  denseRank,
  firstValue,
  ifThenElse,
  interval,
  lag,
  lastValue,
  lead,
  listAgg,
  lit,
  max,
  min,
  proctime,
  rank,
  rowNumber,
  sql,
  sum,
} from "./table/functions.ts";
export { type Lateral, unnest } from "./table/joins.ts";
export type { Duration } from "./table/syntax.ts";
export type { GroupedTable, Materialized, RunOptions, Table } from "./table/table.ts";
export type { RowOf, Schema } from "./table/types.ts";
export { Cumulate, type GroupWindow, Over, type OverWindow, Session, Slide, Tumble } from "./table/windows.ts";
export type { IngestOptions, TableHandle, UploadOptions } from "./table-handle.ts";
export { Tidemark } from "./tidemark.ts";
export type { Abortable, Body, ClientOptions } from "./transport.ts";
export type { Writer, WriterOptions } from "./writer.ts";
