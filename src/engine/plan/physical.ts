// The physical plan: a query as it is stored and run, as a graph of operators. A node's index in `nodes` is part of the
// keys of its state, so a running query is never planned again. Field names and kinds are stored, and must not change.

import type { Expression } from "../core/expression.ts";
import type { SortKey } from "../core/key.ts";
import type { Column, ResultSchema, WindowClock } from "../core/schema.ts";
import type { FieldPath } from "../core/segment/columns.ts";
import type {
  AggregateCall,
  AnalyticCall,
  JoinType,
  LogicalOperationOf,
  LogicalUnnest,
  LogicalWindow,
  Ranking,
  WindowShape,
} from "./logical.ts";

/** The version of the plan's format, and of the layout of every operator's state. */
export const PLAN_VERSION = 1;

export interface QueryPlan {
  readonly version: number;
  readonly inputs: readonly PlanInput[];
  /** The catalog names that the query uses directly, not through a view. */
  readonly dependencies: readonly string[];
  /** Inputs come before their readers, and the last node gives the result. */
  readonly nodes: readonly PlanNode[];
  readonly result: ResultSchema;
  /** The input ends, as that of a one-shot SELECT does. */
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
  /** It feeds the right side of a lookup join, so a new query should backfill it before any other input. */
  readonly buildSide: boolean;
  /** It feeds the right side of a temporal join, which needs every version of a row and not only the current one. */
  readonly versioned: boolean;
}

export interface PlanNode {
  readonly operation: PhysicalOperation;
  readonly inputs: readonly number[];
  readonly columns: readonly Column[];
  readonly appendOnly: boolean;
  /** The operator runs in processing time: the clock drives it, and not the watermark. */
  readonly processingTime: boolean;
}

/** `keys` are the equi-join keys, each over its own side's columns. `residual` is the rest, over both sides. */
export interface JoinSpec {
  readonly type: JoinType;
  readonly keys: readonly { readonly left: Expression; readonly right: Expression; readonly nullSafe: boolean }[];
  readonly residual: Expression | null;
}

/** The indices of window_start and window_end in the input's rows. */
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
 * Which of two rows with equal sort keys comes first: the one that arrived earliest or latest, or the one with the
 * lesser values. Values decide when the input's changelog is not deterministic, since arrival would then depend on
 * how the input was cut into steps.
 */
export type Ties = "earliest" | "latest" | "values";

export interface SortSpec {
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  readonly ties: Ties;
}

export type PhysicalOperation =
  | { readonly kind: "source"; readonly input: number; readonly fields: readonly FieldPath[] }
  | LogicalOperationOf<"values" | "union" | "setOperation">
  | LogicalUnnest
  /** A filter and then a projection. Either may be null. */
  | { readonly kind: "calc"; readonly condition: Expression | null; readonly expressions: readonly Expression[] | null }
  | ({ readonly kind: "aggregate" } & AggregateSpec)
  | (LogicalWindow & { readonly clock: WindowClock })
  | ({
      readonly kind: "windowAggregate";
      readonly bounds: WindowBounds;
      /** Early firing: open windows are emitted too. */
      readonly early: boolean;
      /** The allowed lateness, in milliseconds. */
      readonly lateness: number;
    } & AggregateSpec)
  | ({ readonly kind: "sliceAggregate"; readonly bounds: WindowBounds; readonly shape: WindowShape } & AggregateSpec)
  | ({ readonly kind: "sessionAggregate"; readonly bounds: WindowBounds; readonly early: boolean } & AggregateSpec)
  | ({ readonly kind: "join" | "lookupJoin" } & JoinSpec)
  /** A semi join on `operands[0] comparison operands[1]`, where the right side has at most one row for each key. */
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
  /** Deduplication that never retracts. It keeps the first row by the event-time column `time`, or else by arrival. */
  | { readonly kind: "keepFirst"; readonly partition: readonly number[]; readonly time: number | null }
  | ({
      readonly kind: "topN";
      readonly ranking: Ranking;
      readonly offset: number;
      readonly last: number | null;
      readonly numbered: boolean;
      readonly bounds: WindowBounds | null;
    } & SortSpec)
  /** A numbered Top-N and the ROW_NUMBER above it, as one operator. */
  | ({ readonly kind: "leaderboard"; readonly last: number } & SortSpec)
  | ({
      readonly kind: "analytic";
      readonly calls: readonly AnalyticCall[];
      readonly bounds: WindowBounds | null;
    } & SortSpec)
  /** OVER in ascending order of a time attribute. Unlike `analytic`, it never revises a row that it has emitted. */
  | ({ readonly kind: "timeOver"; readonly calls: readonly AnalyticCall[] } & SortSpec)
  | { readonly kind: "timeSort"; readonly order: readonly SortKey[] };

export type OperationOf<Kind extends PhysicalOperation["kind"]> = PhysicalOperation & { readonly kind: Kind };
