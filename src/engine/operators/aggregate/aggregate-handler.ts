// Runs an operator's aggregate calls together, as Flink's AggsHandleFunction does. The operator stores each group's
// accumulators, which stay small. What grows with the input, such as the values behind DISTINCT or a retractable MAX,
// is side state (Flink's data views). This stores it under an `owner`: a key that the operator chooses for the group,
// and must `clear` when it frees the group.

import { StepError } from "../../core/errors.ts";
import { sortEncoder, valueEncoder } from "../../core/key.ts";
import { LIMITS } from "../../core/limits.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import type { MapState, ValueState } from "../../core/state.ts";
import { BOOLEAN, type SqlType } from "../../core/types/sql-type.ts";
import type { Row, Value } from "../../core/types/value.ts";
import { runToEnd, type Work } from "../../core/work.ts";
import type { AggregateContext, Aggregator } from "../../functions/aggregates/aggregate.ts";
import { aggregatorOf } from "../../functions/aggregates/registry.ts";
import { TOO_LARGE } from "../../functions/failures.ts";
import { canBeLong } from "../../functions/long-values.ts";
import type { Evaluator } from "../../functions/scalar.ts";
import { constantValue } from "../../plan/expression.ts";
import type { AggregateCall } from "../../plan/logical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState, shared, valueState } from "../../runtime/declared-state.ts";
import { type DistinctEntry, type DistinctListener, DistinctValues } from "./distinct-values.ts";

/** The number of rows, and then each call's accumulator. */
export type Accumulators = [rowCount: number, ...ofCalls: Value[]];
export const ROW_COUNT = 0;

/** All maps of side state share a slot. Each has a tag of one character, which follows the owner in its keys. */
export const AGGREGATE_STATE = { sideMaps: shared(mapState<Value>(4)) };
/** Also needed by an operator that sets `neverCleared`. */
export const DISTINCT_LOOKUP_STATE = { values: shared(valueState<DistinctEntry>(5)) };

export interface AggregateSettings {
  readonly retracts: boolean;
  /** Accumulators will be merged, as those of slices and sessions are. */
  readonly merges?: boolean;
  /** Rows come in their final order, so their arrival need not be numbered. */
  readonly inOrder?: boolean;
  /** A group ends only when all its rows have been retracted, so its distinct values never have to be listed. */
  readonly neverCleared?: boolean;
}

export interface CompiledAggregateCall {
  /** Where its accumulator is in `Accumulators`. */
  readonly index: number;
  readonly aggregator: Aggregator;
  readonly argument: Evaluator;
  readonly filter: Evaluator | null;
  readonly keepsNulls: boolean;
  /** Whether its result is a string or a collection. */
  readonly canBeLong: boolean;
}

/** The DISTINCT calls that have the same argument. */
export interface DistinctCalls {
  readonly calls: readonly CompiledAggregateCall[];
  readonly values: DistinctValues;
  /** The current row's weight for each call. It is reused from row to row. */
  readonly weights: number[];
}

export interface CallSet {
  readonly plain: readonly CompiledAggregateCall[];
  readonly distinct: readonly DistinctCalls[];
}

export class AggregateHandler {
  readonly calls: CallSet;
  /** Whether results need `scanResults`, because one is made from all of a group's values. */
  readonly scans: boolean;
  readonly #context: OperatorContext;
  readonly #settings: AggregateSettings;
  readonly #ordered: readonly CompiledAggregateCall[];
  readonly #storesCopies: boolean;
  /**
   * Whether several results can be long, and are read from side state, which the accumulators' limit does not cover.
   */
  readonly #measuresResults: boolean;
  /** Accumulators up to this size take at most a quarter of the limit together, so they need not be added up. */
  readonly #smallBytes: number;
  #sideMapCount = 0;
  #growth = 0;

  constructor(calls: readonly AggregateCall[], context: OperatorContext, settings: AggregateSettings) {
    this.#context = context;
    this.#settings = settings;
    this.#ordered = calls.map((call, i) => this.#compile(call, i + 1));
    const plain = this.#ordered.filter((_, i) => !calls[i].distinct);
    this.#storesCopies = plain.some(({ aggregator }) => aggregator.storesCopies);
    const distinctIndices = [...calls.keys()].filter((i) => calls[i].distinct);
    const byArgument = Map.groupBy(distinctIndices, (i) => JSON.stringify([calls[i].args, calls[i].keepsNulls]));
    const distinct = [...byArgument.values()].map((indices) => ({
      calls: indices.map((i) => this.#ordered[i]),
      values: this.#distinctValues(indices.map((i) => calls[i])),
      weights: indices.map(() => 0),
    }));
    this.calls = { plain, distinct };
    this.scans = this.#ordered.some(({ aggregator }) => aggregator.scanResult);
    const long = this.#ordered.filter((call) => call.canBeLong);
    this.#measuresResults = long.length > 1 && this.hasSideState;
    this.#smallBytes = LIMITS.computedBytes / 4 / long.length;
  }

  get hasSideState(): boolean {
    return this.#sideMapCount > 0;
  }

  create(): Accumulators {
    const accumulators: Accumulators = [0];
    for (const { aggregator } of this.#ordered) accumulators.push(aggregator.create());
    return accumulators;
  }

  /** Accumulates a row in place, or with a negative weight, retracts it. It can take long if the weight `isHeavy`. */
  add(accumulators: Accumulators, row: Row, weight: number, owner: string): void {
    accumulators[ROW_COUNT] += weight;
    for (const call of this.calls.plain) {
      const value = inputOf(call, row);
      if (value !== undefined) this.#accumulate(accumulators, call, value, weight, owner, row);
    }
    this.#addDistinct(accumulators, row, weight, owner);
  }

  /** Whether a row of this weight needs `addHeavy`, because a call stores each of its copies. */
  isHeavy(weight: number): boolean {
    return this.#storesCopies && Math.abs(weight) > 1;
  }

  /** Does what `add` does, as work. */
  *addHeavy(accumulators: Accumulators, row: Row, weight: number, owner: string): Work {
    accumulators[ROW_COUNT] += weight;
    for (const call of this.calls.plain) {
      const value = inputOf(call, row);
      if (value === undefined) continue;
      const parts = call.aggregator.storesCopies ? Math.abs(weight) : 1;
      for (let i = 0; i < parts; i++) {
        this.#accumulate(accumulators, call, value, weight / parts, owner, row);
        if (this.#context.shouldYield()) yield;
      }
    }
    this.#addDistinct(accumulators, row, weight, owner);
  }

  /** The bytes by which adding rows has made accumulators grow since the last call, as a longer MAX does. */
  takeGrowth(): number {
    const growth = this.#growth;
    this.#growth = 0;
    return growth;
  }

  /** Does what `merge` does, for a handler with no side state. */
  mergeAccumulators(accumulators: Accumulators, other: Accumulators, calls = this.calls.plain): void {
    accumulators[ROW_COUNT] += other[ROW_COUNT];
    for (const { index, aggregator, canBeLong } of calls) {
      const before = accumulators[index];
      const after = aggregator.merge(before, other[index]);
      accumulators[index] = after;
      if (canBeLong && after !== before) this.checkGroupSize(accumulators, sizeOf(after, HEAP_BYTES));
    }
  }

  /** Adds `other` to `accumulators`, and leaves it and its side state as they are. */
  *merge(
    accumulators: Accumulators,
    other: Accumulators,
    owner: string,
    otherOwner: string,
    { plain, distinct } = this.calls,
  ): Work {
    this.mergeAccumulators(accumulators, other, plain);
    for (const { aggregator } of plain) if (aggregator.sideState) yield* aggregator.sideState.merge(owner, otherOwner);
    for (const { calls, values } of distinct)
      yield* values.merge(owner, otherOwner, this.accumulateInto(accumulators, calls, owner));
  }

  /** A new row: `prefix`, and then each call's result. */
  results(accumulators: Accumulators, owner: string, prefix: Row = []): Row {
    if (this.#measuresResults) return runToEnd(this.scanResults(accumulators, owner, prefix));
    const row = prefix.slice();
    for (const { index, aggregator } of this.#ordered) row.push(aggregator.result(accumulators[index], owner));
    return row;
  }

  /** Gives what `results` gives, as work. Long results that do not fit together are NULL, and an error of the row. */
  *scanResults(accumulators: Accumulators, owner: string, prefix: Row = []): Work<Row> {
    const row = prefix.slice();
    let room: number = LIMITS.computedBytes;
    for (const { index, aggregator, canBeLong } of this.#ordered) {
      const own = accumulators[index];
      const isMeasured = canBeLong && this.#measuresResults;
      let result: Value = null;
      if (!isMeasured || room >= 0)
        result = aggregator.scanResult ? yield* aggregator.scanResult(own, owner) : aggregator.result(own, owner);
      if (isMeasured) room -= sizeOf(result, HEAP_BYTES, room);
      row.push(isMeasured && room < 0 ? this.#context.fail(TOO_LARGE) : result);
    }
    return row;
  }

  /** Call when one of a group's values has become `bytes` large. Leaving it out would make later results wrong. */
  checkGroupSize(values: Row, bytes: number): void {
    if (bytes <= this.#smallBytes || sizeOf(values, HEAP_BYTES, LIMITS.computedBytes) <= LIMITS.computedBytes) return;
    const advice = "Aggregate fewer long values in one query.";
    throw new StepError(`The aggregates of one group hold over ${LIMITS.computedBytes / 2 ** 20} MB. ${advice}`);
  }

  /** Frees a group's side state. */
  *clear(owner: string): Work {
    for (const { aggregator } of this.#ordered) if (aggregator.sideState) yield* aggregator.sideState.clear(owner);
    for (const { values } of this.calls.distinct) yield* values.clear(owner);
  }

  accumulateInto(accumulators: Accumulators, calls: readonly CompiledAggregateCall[], owner: string): DistinctListener {
    return (call, value, sign, row) => this.#accumulate(accumulators, calls[call], value, sign, owner, row);
  }

  #addDistinct(accumulators: Accumulators, row: Row, weight: number, owner: string): void {
    for (const { calls, values, weights } of this.calls.distinct) {
      const value = calls[0].argument(row);
      if (value === null && !calls[0].keepsNulls) continue;
      for (let i = 0; i < calls.length; i++) {
        const { filter } = calls[i];
        weights[i] = filter === null || filter(row) === true ? weight : 0;
      }
      values.add(owner, value, weights, row, this.accumulateInto(accumulators, calls, owner));
    }
  }

  #accumulate(
    accumulators: Accumulators,
    { index, aggregator }: CompiledAggregateCall,
    value: Value,
    weight: number,
    owner: string,
    row: Row,
  ): void {
    const before = accumulators[index];
    const after = aggregator.add(before, value, weight, owner, row);
    accumulators[index] = after;
    if (!aggregator.holdsValue || after === before) return;
    const bytes = sizeOf(after, HEAP_BYTES);
    this.#growth += bytes - sizeOf(before, HEAP_BYTES);
    this.checkGroupSize(accumulators, bytes);
  }

  #compile(call: AggregateCall, index: number): CompiledAggregateCall {
    const context = this.#context;
    const aggregateContext: AggregateContext = {
      args: call.args.map((arg) => ({ type: arg.type, constant: constantValue(arg), evaluate: context.compile(arg) })),
      type: call.type,
      retracts: this.#settings.retracts,
      order: call.order.length > 0 ? sortEncoder(context.inputs[0].types, call.order) : null,
      env: context,
      pace: context,
      mapState: () => this.#newSideMap(),
      sequence: () => context.nextSequence(),
    };
    const compile = aggregatorOf(call.name);
    const numbered = compile(aggregateContext);
    // Side state has arrival numbers in its keys, so an aggregator with side state needs them in any case.
    const skipsNumbering = this.#settings.inOrder && numbered.sideState === undefined;
    return {
      index,
      aggregator: skipsNumbering ? compile({ ...aggregateContext, sequence: () => 0 }) : numbered,
      argument: argumentOf(call, context).evaluate,
      filter: call.filter && context.compile(call.filter),
      keepsNulls: call.keepsNulls,
      canBeLong: canBeLong(call.type),
    };
  }

  #distinctValues(calls: readonly AggregateCall[]): DistinctValues {
    const { retracts, merges = false, neverCleared } = this.#settings;
    const entries = neverCleared
      ? unlistableMap(this.#context.openState(DISTINCT_LOOKUP_STATE.values), this.#nextTag())
      : this.#newSideMap<DistinctEntry>();
    return new DistinctValues(entries, {
      callCount: calls.length,
      encode: valueEncoder(argumentOf(calls[0], this.#context).type),
      retracts,
      merges,
      keepsRows: calls.some((call) => call.order.length > 0),
      pace: this.#context,
    });
  }

  #newSideMap<V extends Value>(): MapState<V> {
    // Under its own tag, a map finds only the values that it has put.
    const maps = this.#context.openState(AGGREGATE_STATE.sideMaps) as MapState<V>;
    return taggedMap(maps, this.#nextTag());
  }

  /** Tags are stored, so the order in which maps are asked for must not change. */
  #nextTag(): string {
    return keyTag(this.#sideMapCount++);
  }
}

/** One character, from "0" on, that tells apart the keys of several users of one state. */
export function keyTag(index: number): string {
  return String.fromCharCode(0x30 + index);
}

function taggedMap<V extends Value>(maps: MapState<V>, tag: string): MapState<V> {
  return {
    get: (owner, key) => maps.get(owner + tag, key),
    put: (owner, key, value) => maps.put(owner + tag, key, value),
    delete: (owner, key) => maps.delete(owner + tag, key),
    range: (owner, from, to, limit, backward) => maps.range(owner + tag, from, to, limit, backward),
  };
}

/** A tagged map over value state, which is quicker than map state but cannot list an owner's entries. */
export function unlistableMap<V extends Value>(values: ValueState<V>, tag: string): MapState<V> {
  return {
    get: (owner, key) => values.get(owner + tag + key),
    put: (owner, key, value) => values.put(owner + tag + key, value),
    delete: (owner, key) => values.delete(owner + tag + key),
    range: () => [],
  };
}

/** The value that a call aggregates. COUNT of several arguments takes them as one row, which is NULL if any is. */
function argumentOf({ name, args }: AggregateCall, context: OperatorContext): { type: SqlType; evaluate: Evaluator } {
  const evaluators = args.map((arg) => context.compile(arg));
  if (name !== "COUNT" || args.length < 2)
    return { type: args.at(0)?.type ?? BOOLEAN, evaluate: evaluators.at(0) ?? (() => true) };
  const evaluate = (row: Row): Value => {
    const values = evaluators.map((each) => each(row));
    return values.includes(null) ? null : values;
  };
  return { type: { kind: "ROW", fields: args.map(({ type }) => ({ name: "", type })) }, evaluate };
}

/** What a row gives a call to aggregate. Undefined if the call leaves the row out. */
function inputOf({ filter, argument, keepsNulls }: CompiledAggregateCall, row: Row): Value | undefined {
  if (filter !== null && filter(row) !== true) return undefined;
  const value = argument(row);
  return value !== null || keepsNulls ? value : undefined;
}
