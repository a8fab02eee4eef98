// Keeps each key's HOP window as it slides, so that a hop costs the slices that enter and leave. How a call slides
// follows from its aggregator:
//
// - One that can be negated, such as COUNT, has a running accumulator. Slices are added to it and subtracted.
// - With DISTINCT, the window also counts the copies of each value that its slices hold.
// - One that selects a value, such as MAX, keeps each slice's candidate in a sorted map, and reads one end of it.
// - Any other is merged anew for each window. LISTAGG's result is as long as the window in any case, and a sum of
//   doubles is rounded differently in each.
//
// All of this can be derived from the slices. It is freed as they leave.

import { integerKey, leadingInteger } from "../../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import { END, type MapState, type StateEntry, type ValueState } from "../../core/state.ts";
import type { Row, Value } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState, valueState } from "../../runtime/declared-state.ts";
import {
  type Accumulators,
  type AggregateHandler,
  type CallSet,
  type CompiledAggregateCall,
  DISTINCT_LOOKUP_STATE,
  type DistinctCalls,
  keyTag,
  ROW_COUNT,
  unlistableMap,
} from "../aggregate/aggregate-handler.ts";
import type { DistinctValues } from "../aggregate/distinct-values.ts";

/** What stays of the window that closed at `end`. `owner` names its candidates and distinct values. */
export type SlidingWindow = [end: number, owner: string, accumulators: Accumulators];

/** As it is stored: under its end. The group's key and then that end are the owner of its side state. */
type Slice = StateEntry<Accumulators>;

/** A slice enters a window with the sign 1, and leaves it with -1. */
export type Sign = 1 | -1;

interface SlidingDistinct extends DistinctCalls {
  readonly windowValues: DistinctValues;
}

export const SLIDING_STATE = {
  windows: valueState<SlidingWindow>(2),
  candidates: mapState<Value>(3),
  distinct: DISTINCT_LOOKUP_STATE,
};

export class SlidingWindows {
  /** The calls that cannot slide. Null if there are none. */
  readonly mergedCalls: CallSet | null;
  readonly #context: OperatorContext;
  readonly #aggregates: AggregateHandler;
  /** The calls that need only the accumulators of a slice. MAX(DISTINCT x) is one. */
  readonly #plain: readonly CompiledAggregateCall[];
  readonly #distinct: readonly SlidingDistinct[];
  readonly #windows: ValueState<SlidingWindow>;
  readonly #candidates: MapState<Value>;

  private constructor(
    aggregates: AggregateHandler,
    context: OperatorContext,
    sliding: CallSet,
    merged: CallSet | null,
  ) {
    this.mergedCalls = merged;
    this.#context = context;
    this.#aggregates = aggregates;
    this.#windows = context.openState(SLIDING_STATE.windows);
    this.#candidates = context.openState(SLIDING_STATE.candidates);
    const selecting = sliding.distinct.flatMap(({ calls }) => calls.filter(({ aggregator }) => aggregator.selection));
    this.#plain = [...sliding.plain, ...selecting];
    this.#distinct = sliding.distinct.map((group, i) => {
      const entries = unlistableMap(context.openState(DISTINCT_LOOKUP_STATE.values), keyTag(i));
      return { ...group, windowValues: group.values.counterOver(entries) };
    });
  }

  /** Null where sliding saves nothing: a call reads every slice in any case, and no side state would be spared. */
  static of(aggregates: AggregateHandler, context: OperatorContext): SlidingWindows | null {
    const { plain, distinct } = aggregates.calls;
    const sliding = { plain: plain.filter(slides), distinct: distinct.filter(slidesDistinct) };
    const merged = {
      plain: plain.filter((call) => !slides(call)),
      distinct: distinct.filter((each) => !slidesDistinct(each)),
    };
    if (merged.plain.length + merged.distinct.length === 0)
      return new SlidingWindows(aggregates, context, sliding, null);
    const sparesSideState = sliding.distinct.length > 0 || sliding.plain.some(({ aggregator }) => aggregator.sideState);
    return sparesSideState ? new SlidingWindows(aggregates, context, sliding, merged) : null;
  }

  create(end: number): SlidingWindow {
    return [end, integerKey(this.#context.nextSequence()), this.#aggregates.create()];
  }

  /** The window that closed at `end`, unless the key does not slide. */
  get(key: string, end: number): SlidingWindow | undefined {
    const window = this.#windows.get(key);
    return window?.[0] === end ? window : undefined;
  }

  put(key: string, [, owner, accumulators]: SlidingWindow, end: number): void {
    this.#windows.put(key, [end, owner, accumulators]);
  }

  /** Every slice must have left it. */
  delete(key: string): void {
    this.#windows.delete(key);
  }

  *move(window: SlidingWindow, key: string, slice: Slice, sign: Sign): Work {
    this.#movePlain(window, key, slice, sign);
    for (const group of this.#distinct) {
      for (const [copies, value] of group.values.entries(key + slice.key)) {
        this.#moveValue(window, group, value, copies, sign);
        if (this.#context.shouldYield()) yield;
      }
    }
    if (this.#context.shouldYield()) yield;
  }

  /** Moves only the part of a slice that adding this row can change. It leaves before that, and enters again after. */
  movePart(window: SlidingWindow, key: string, slice: Slice, row: Row, sign: Sign): void {
    this.#movePlain(window, key, slice, sign);
    for (const group of this.#distinct) {
      const value = group.calls[0].argument(row);
      const copies = group.values.copiesOf(key + slice.key, value);
      if (copies !== undefined) this.#moveValue(window, group, value, copies, sign);
    }
  }

  /** Completes accumulators that hold only `mergedCalls`. Those of a call that selects stay empty. */
  addTo(merged: Accumulators, [, , accumulators]: SlidingWindow): void {
    merged[ROW_COUNT] = accumulators[ROW_COUNT];
    for (const { index } of this.#plain) merged[index] = accumulators[index];
    for (const { calls } of this.#distinct) for (const { index } of calls) merged[index] = accumulators[index];
  }

  /** Writes the results of the calls that select into a row that ends with every call's result. */
  writeSelected(row: Row, [, owner, accumulators]: SlidingWindow): void {
    for (const { index, aggregator, canBeLong } of this.#plain) {
      if (aggregator.selection === undefined) continue;
      const [best] = this.#candidates.range(owner + keyTag(index), "", END, 1, aggregator.selection.takesLast);
      row[row.length - accumulators.length + index] = best?.value ?? null;
      if (best && canBeLong) this.#aggregates.checkGroupSize(row, sizeOf(best.value, HEAP_BYTES));
    }
  }

  #movePlain([, owner, accumulators]: SlidingWindow, key: string, slice: Slice, sign: Sign): void {
    accumulators[ROW_COUNT] += sign * slice.value[ROW_COUNT];
    const end = leadingInteger(slice.key);
    for (const { index, aggregator } of this.#plain) {
      const own = slice.value[index];
      if (aggregator.negate)
        accumulators[index] = aggregator.merge(accumulators[index], sign > 0 ? own : aggregator.negate(own));
      const candidate = aggregator.selection?.candidate(own, key + slice.key);
      if (!candidate) continue;
      const [rank, value] = candidate;
      // Of equal candidates, that of the earliest slice wins.
      const position = rank + integerKey(aggregator.selection?.takesLast ? -end : end);
      if (sign > 0) this.#candidates.put(owner + keyTag(index), position, value);
      else this.#candidates.delete(owner + keyTag(index), position);
    }
  }

  #moveValue(
    [, owner, accumulators]: SlidingWindow,
    group: SlidingDistinct,
    value: Value,
    copies: readonly number[],
    sign: Sign,
  ): void {
    const weights = copies.map((count, i) => (group.calls[i].aggregator.negate ? sign * count : 0));
    group.windowValues.add(
      owner,
      value,
      weights,
      [],
      this.#aggregates.accumulateInto(accumulators, group.calls, owner),
    );
  }
}

function slides({ aggregator }: CompiledAggregateCall): boolean {
  return aggregator.negate !== undefined || aggregator.selection !== undefined;
}

function slidesDistinct({ calls }: DistinctCalls): boolean {
  return calls.every(({ aggregator }) => aggregator.negate !== undefined || aggregator.selection?.byValue);
}
