// A query as it is stored and run: a graph of operators. A node's place in `nodes` decides where its state lies, so a
// running query keeps its plan for good, whatever a later planner would make of its SQL.

import type { Expression } from "../core/expression.ts";
import type { SortKey } from "../core/key.ts";
import type { Column, ResultSchema, WindowClock } from "../core/schema.ts";
import type { FieldPath } from "../core/segment/columns.ts";
import type {
  AggregateCall,
  AnalyticCall,
  JoinType,
  LogicalOperation,
  LogicalUnnest,
  LogicalWindow,
  Ranking,
  WindowShape,
} from "./logical.ts";

/** Of the plan's form and of every operator's state. */
export const PLAN_VERSION = 1;

export interface QueryPlan {
  readonly version: number;
  readonly inputs: readonly PlanInput[];
  /** The catalog's names that the query itself uses. */
  readonly dependencies: readonly string[];
  /** Inputs come before their readers, and the last node gives the result. */
  readonly nodes: readonly PlanNode[];
  readonly result: ResultSchema;
  readonly bounded: boolean;
  readonly timeZone: string;
  readonly stateTtl: number | null;
  /**
   * Set for an INSERT INTO whose rows can share the target's key. The result then passes an upsert materializer, which
   * keeps one row for each value of these columns. As in Flink, that belongs to the plan's sink and is no node.
   */
  readonly upsertKey: readonly number[] | null;
}

/** The result as its readers see it, after any upsert materializer. */
export function outputSchema({ result, upsertKey }: QueryPlan): ResultSchema {
  return upsertKey === null ? result : { ...result, key: upsertKey };
}

export interface PlanInput extends Pick<ResultSchema, "columns" | "watermarkType"> {
  readonly name: string;
  /** It is looked up, so a new query should read all of it before any other input. */
  readonly buildSide: boolean;
  /** A temporal join needs its every version, and not only its current rows. */
  readonly versioned: boolean;
}

export interface PlanNode {
  readonly operation: Operation;
  readonly inputs: readonly number[];
  readonly columns: readonly Column[];
  readonly appendOnly: boolean;
  /** Its time is the clock, and not the watermark. */
  readonly processingTime: boolean;
}

/** Each side's keys are over that side's columns, and the residual is over both. */
export interface JoinSpec {
  readonly type: JoinType;
  readonly keys: readonly { readonly left: Expression; readonly right: Expression; readonly nullSafe: boolean }[];
  readonly residual: Expression | null;
}

/** Where a window's columns are in a row. */
export interface WindowBounds {
  readonly start: number;
  readonly end: number;
  readonly clock: WindowClock;
}

export interface AggregateSpec {
  readonly keys: readonly number[];
  readonly calls: readonly AggregateCall[];
}

/**
 * Rows that sort alike go by arrival. Where that would depend on how the input was cut into steps, as it does after an
 * operator that nets its changes, they go by their values.
 */
export type Ties = "earliest" | "latest" | "values";

export interface SortSpec {
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  readonly ties: Ties;
}

export type Operation =
  | { readonly kind: "source"; readonly input: number; readonly fields: readonly FieldPath[] }
  | Extract<LogicalOperation, { kind: "values" | "union" | "setOperation" }>
  | LogicalUnnest
  | { readonly kind: "calc"; readonly condition: Expression | null; readonly expressions: readonly Expression[] | null }
  | ({ readonly kind: "aggregate" } & AggregateSpec)
  | (LogicalWindow & { readonly clock: WindowClock })
  | ({
      readonly kind: "windowAggregate";
      readonly bounds: WindowBounds;
      readonly early: boolean;
      readonly lateness: number;
    } & AggregateSpec)
  | ({ readonly kind: "sliceAggregate"; readonly bounds: WindowBounds; readonly shape: WindowShape } & AggregateSpec)
  | ({ readonly kind: "sessionAggregate"; readonly bounds: WindowBounds; readonly early: boolean } & AggregateSpec)
  | ({ readonly kind: "join" | "lookupJoin" } & JoinSpec)
  /** Gives the left rows whose operand compares so with that of their key's one right row. */
  | ({
      readonly kind: "thresholdJoin";
      readonly comparison: string;
      readonly operands: readonly Expression[];
    } & JoinSpec)
  | ({ readonly kind: "windowJoin"; readonly bounds: readonly WindowBounds[] } & JoinSpec)
  /** Rows match when `lower` ≤ right time − left time ≤ `upper`. */
  | ({
      readonly kind: "intervalJoin";
      readonly times: readonly number[];
      readonly lower: number;
      readonly upper: number;
    } & JoinSpec)
  | ({ readonly kind: "temporalJoin"; readonly times: readonly number[] } & JoinSpec)
  | ({ readonly kind: "deduplicate" } & SortSpec)
  | { readonly kind: "keepFirst"; readonly partition: readonly number[]; readonly time: number | null }
  | ({
      readonly kind: "topN";
      readonly ranking: Ranking;
      readonly offset: number;
      readonly last: number | null;
      readonly numbered: boolean;
      readonly bounds: WindowBounds | null;
    } & SortSpec)
  /** A numbered Top-N and the ROW_NUMBER over it, in one. */
  | ({ readonly kind: "leaderboard"; readonly last: number } & SortSpec)
  | ({
      readonly kind: "analytic";
      readonly calls: readonly AnalyticCall[];
      readonly bounds: WindowBounds | null;
    } & SortSpec)
  | ({ readonly kind: "timeOver"; readonly calls: readonly AnalyticCall[] } & SortSpec)
  | { readonly kind: "timeSort"; readonly order: readonly SortKey[] };

export type OperationOf<Kind extends Operation["kind"]> = Operation & { readonly kind: Kind };
