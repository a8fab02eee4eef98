import type { KeyEncoder } from "../../core/key.ts";
import type { MapState } from "../../core/state.ts";
import type { SqlType } from "../../core/types/sql-type.ts";
import type { Row, Value } from "../../core/types/value.ts";
import type { Argument, Environment } from "../scalar.ts";

/**
 * Folds values into an accumulator, which stays small. What grows with the input is kept in side state under `owner`.
 * `add` and `merge` may change the accumulator that they are given first, and give the one to keep.
 */
export interface Aggregator<A extends Value = Value> {
  create(): A;
  /** A negative weight takes back values that were added. */
  add(accumulator: A, value: Value, weight: number, owner: string, row: Row): A;
  merge(accumulator: A, other: A, owner: string, otherOwner: string): A;
  result(accumulator: A, owner: string): Value;
  /** Present when it has side state. */
  clear?(owner: string): void;
}

/** One call of an aggregate in an operator. */
export interface AggregateUse {
  readonly args: readonly (Argument & { evaluate(row: Row): Value })[];
  readonly type: SqlType;
  readonly retracts: boolean;
  /** The call's own ORDER BY. */
  readonly order: KeyEncoder | null;
  readonly env: Environment;
  /** A new map for each owner. An aggregator asks for its maps in a fixed order, which is part of the stored form. */
  side<V extends Value>(): MapState<V>;
  /** Rises with arrival. */
  sequence(): number;
}

export interface AggregateFunction {
  /** Upper case. Stored plans refer to it, so it never changes. */
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly usage: string;
  readonly summary: string;
  /** Its result depends on the order of the values. */
  readonly ordered?: boolean;
  /** Set if it takes RESPECT NULLS and IGNORE NULLS: which of them holds by default. Others skip NULLs. */
  readonly keepsNulls?: boolean;
  /** Undefined refuses the arguments. */
  resolve(args: readonly Argument[]): SqlType | undefined;
  compile(use: AggregateUse): Aggregator;
}
