// The interface of an aggregate function. GROUP BY, windows and OVER all run aggregates through it.
import type { KeyEncoder } from "../../core/key.ts";
import type { MapState } from "../../core/state.ts";
import type { SqlType } from "../../core/types/sql-type.ts";
import type { Row, Value } from "../../core/types/value.ts";
import type { Pace, Work } from "../../core/work.ts";
import type { Argument, Environment } from "../scalar.ts";

/**
 * Folds values into an accumulator, as Flink's AggregateFunction does. The accumulator is stored, and must stay small.
 * What grows with the input goes in map state (Flink's MapView), under `owner`: a key that identifies the accumulator.
 * `add` and `merge` may change their first argument in place, and return the accumulator to keep.
 */
export interface Aggregator<A extends Value = Value> {
  create(): A;
  /** Adds a value `weight` times. A negative weight retracts it. */
  add(accumulator: A, value: Value, weight: number, owner: string, row: Row): A;
  merge(accumulator: A, other: A): A;
  result(accumulator: A, owner: string): Value;
  /** Gives what `result` gives, as work. Present only if that reads all of its map state. */
  scanResult?(accumulator: A, owner: string): Work<Value>;
  /** A new accumulator that, when merged, takes this one out again. Present only if that is exact. */
  negate?(accumulator: A): A;
  /** Present only if the result is one of the values. */
  readonly selection?: Selection<A>;
  /** Present only if the aggregator has map state. */
  readonly sideState?: SideState;
  /** Whether the accumulator holds one of the values, and so is as large as it. */
  readonly holdsValue?: boolean;
  /** Whether `add` takes as long as its weight is great. */
  readonly storesCopies?: boolean;
}

/** Of several accumulators, the result is the candidate whose rank, a key, is the first or the last. */
export interface Selection<A extends Value> {
  readonly takesLast: boolean;
  /** Whether the rank depends on the value alone, so that DISTINCT changes nothing. */
  readonly byValue?: boolean;
  candidate(accumulator: A, owner: string): [rank: string, value: Value] | null;
}

export interface SideState {
  /** Goes with the aggregator's `merge`: adds the other owner's entries to the owner's. */
  merge(owner: string, otherOwner: string): Work;
  clear(owner: string): Work;
}

/** What an aggregator is told about its call in a query, and may ask of the operator that runs it. */
export interface AggregateContext {
  readonly args: readonly (Argument & { evaluate(row: Row): Value })[];
  /** The result's type. */
  readonly type: SqlType;
  /** Whether `add` may be given a negative weight. */
  readonly retracts: boolean;
  /** The call's own ORDER BY. */
  readonly order: KeyEncoder | null;
  readonly env: Environment;
  readonly pace: Pace;
  /** Opens a new map state. Maps are numbered in storage as they are opened, so the order of calls must not change. */
  mapState<V extends Value>(): MapState<V>;
  /** The next arrival number. Each call returns a greater one. */
  sequence(): number;
}

export interface AggregateFunction {
  /** Upper case. Stored plans refer to it, so it never changes. */
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly usage: string;
  readonly summary: string;
  /** Whether its result depends on the order of the values. */
  readonly ordered?: boolean;
  /** Set if it takes RESPECT NULLS and IGNORE NULLS, and true if the first is the default. Unset, NULLs are skipped. */
  readonly keepsNulls?: boolean;
  /** The result's type, or undefined if it cannot take these arguments. */
  resolve(args: readonly Argument[]): SqlType | undefined;
  compile(context: AggregateContext): Aggregator;
}
