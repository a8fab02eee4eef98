// Aggregates by HOP or CUMULATE with slicing, as Flink does. A row is added to one slice, whose accumulators are stored
// under its key and the slice's end. When the watermark closes a window, its slices are merged and emitted. Each firing
// sets a timer for the key's next window if rows remain for it, so an empty window costs nothing. HOP frees a slice
// after its last window. CUMULATE merges each slice into the first of its period, and frees that when the period ends.
//
// A long HOP window is not merged anew each time. Once a key has fired one that is costly, its window slides.

import { AFTER, integerKey, leadingInteger } from "../../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import { type MapState, type StateEntry, scan } from "../../core/state.ts";
import { floorMod } from "../../core/types/calendar.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN_OUTPUT } from "../../runtime/context.ts";
import { mapState, timerState } from "../../runtime/declared-state.ts";
import type { KeyedBuffer } from "../../runtime/keyed-buffer.ts";
import type { Operator, OperatorWork } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { timeAt, valuesAt } from "../../runtime/rows.ts";
import type { Timers } from "../../runtime/timers.ts";
import { type Accumulators, AGGREGATE_STATE, AggregateHandler, ROW_COUNT } from "../aggregate/aggregate-handler.ts";
import { type Sign, SLIDING_STATE, type SlidingWindow, SlidingWindows } from "./sliding-windows.ts";
import { WindowKeys } from "./window-keys.ts";

type WindowTimer = [key: string, keyValues: Row, end: number];

/** The owner of a HOP window's side state while its slices are merged. No slice has this owner. */
const MERGED_WINDOW = "";

/** Merging up to this many slices costs less than sliding, which stores the window. */
const FEW_SLICES = 8;

interface BufferedSlice {
  readonly key: string;
  readonly slice: string;
  readonly accumulators: Accumulators;
}

/** Where the rows of one slice are added. */
interface SliceTarget {
  readonly sliceEnd: number;
  /** The slice's own stored key, or if CUMULATE has merged it already, that of the first slice of its period. */
  readonly slice: string;
  /** The end of the first open window that has the slice. */
  readonly firstEnd: number;
  /** The watermark that closes that window. */
  readonly validUntil: number;
  /** Whether an earlier window that has the slice has fired. */
  readonly hasFired: boolean;
}

const STATE = {
  slices: mapState<Accumulators>(0),
  timers: timerState<WindowTimer>(1),
  aggregates: AGGREGATE_STATE,
  sliding: SLIDING_STATE,
};

export class SliceAggregate implements Operator {
  readonly timers: Timers<WindowTimer>;
  readonly #op: OperationOf<"sliceAggregate">;
  readonly #context: OperatorContext;
  readonly #keys: WindowKeys;
  readonly #aggregates: AggregateHandler;
  readonly #slices: MapState<Accumulators>;
  readonly #sliding: SlidingWindows | null;
  /** By owner: the slices that have changed and are not yet stored. */
  readonly #buffer: KeyedBuffer<BufferedSlice>;
  /** That of the last row, since the next is likely to have the same. */
  #target: SliceTarget = { sliceEnd: Number.NaN, slice: "", firstEnd: 0, validUntil: 0, hasFired: false };

  constructor(op: OperationOf<"sliceAggregate">, context: OperatorContext) {
    context.declareState(STATE);
    this.#buffer = context.newBuffer();
    this.#op = op;
    this.#context = context;
    this.#keys = new WindowKeys(op, op.bounds, context);
    this.#aggregates = new AggregateHandler(op.calls, context, {
      retracts: !context.inputs[0].appendOnly,
      merges: true,
    });
    this.#slices = context.openState(STATE.slices);
    this.timers = context.openState(STATE.timers);
    const { kind, size, slide } = op.shape;
    this.#sliding = kind === "HOP" && size > FEW_SLICES * slide ? SlidingWindows.of(this.#aggregates, context) : null;
  }

  *push({ rows, weights, origins }: RowBatch): Work {
    const aggregates = this.#aggregates;
    for (let i = 0; i < rows.length; i++) {
      if (this.#context.shouldYield()) yield;
      const row = rows[i];
      const end = timeAt(row, this.#op.bounds.end);
      const isSameTarget = end === this.#target.sliceEnd && this.#context.watermark < this.#target.validUntil;
      if (!isSameTarget && !this.#findTarget(end)) {
        this.#context.reportLate(row, origins[i], 0);
        continue;
      }
      const key = this.#keys.encode(row);
      const owner = key + this.#target.slice;
      const accumulators = this.#buffer.get(owner)?.accumulators ?? this.#load(key, owner, row);
      if (accumulators[ROW_COUNT] + weights[i] >= 0) {
        if (this.#target.hasFired) this.#movePart(key, accumulators, row, -1);
        if (aggregates.isHeavy(weights[i])) yield* aggregates.addHeavy(accumulators, row, weights[i], owner);
        else aggregates.add(accumulators, row, weights[i], owner);
        if (this.#target.hasFired) this.#movePart(key, accumulators, row, 1);
        this.#buffer.grow(owner, aggregates.takeGrowth());
      }
      if (this.#buffer.isFull) yield* this.flush();
    }
  }

  advance(watermark: number): OperatorWork {
    if (this.timers.next <= watermark) return this.#fire(watermark);
  }

  *flush(): Work {
    for (const [, { key, slice, accumulators }] of this.#buffer.drain()) {
      this.#slices.put(key, slice, accumulators);
      if (this.#context.shouldYield()) yield;
    }
  }

  *#fire(watermark: number): Work {
    yield* this.flush();
    for (const [timer] of this.timers.due(watermark)) {
      yield* this.#op.shape.kind === "HOP" ? this.#fireHop(timer) : this.#fireCumulate(timer);
      if (this.#context.shouldYield()) yield;
    }
  }

  /** Sets the target for a slice. Gives false if every window of the slice has fired. */
  #findTarget(sliceEnd: number): boolean {
    const { kind, size, slide, offset } = this.#op.shape;
    const { time } = this.#keys;
    const lastStart = sliceEnd - 1 - floorMod(sliceEnd - 1 - offset, kind === "HOP" ? slide : size);
    const lastEnd = lastStart + size;
    if (time.closesAt(lastEnd) <= this.#context.watermark) return false;
    // Windows close in the order of their ends, so a binary search finds the first open one. Both bounds count slides
    // back from the slice's last window.
    let open = 0;
    let fired = Math.floor((lastEnd - sliceEnd) / slide) + 1;
    while (fired - open > 1) {
      const middle = (open + fired) >>> 1;
      if (time.closesAt(lastEnd - middle * slide) > this.#context.watermark) open = middle;
      else fired = middle;
    }
    const firstEnd = lastEnd - open * slide;
    const hasFired = firstEnd - slide >= sliceEnd;
    const slice = integerKey(kind === "CUMULATE" && hasFired ? lastStart + slide : sliceEnd);
    this.#target = { sliceEnd, slice, firstEnd, validUntil: time.closesAt(firstEnd), hasFired };
    return true;
  }

  #load(key: string, owner: string, row: Row): Accumulators {
    const { slice, firstEnd } = this.#target;
    let accumulators = this.#slices.get(key, slice);
    if (accumulators === undefined) {
      accumulators = this.#aggregates.create();
      this.#setTimer([key, valuesAt(row, this.#op.keys), firstEnd]);
    }
    this.#buffer.add(owner, { key, slice, accumulators }, sizeOf(accumulators, HEAP_BYTES));
    return accumulators;
  }

  /** A late row changes a slice that has entered its key's sliding window already. */
  #movePart(key: string, accumulators: Accumulators, row: Row, sign: Sign): void {
    if (this.#sliding === null) return;
    const { slice, firstEnd } = this.#target;
    const firedEnd = firstEnd - this.#op.shape.slide;
    const window = this.#sliding.get(key, firedEnd);
    if (window === undefined) return;
    this.#sliding.movePart(window, key, { key: slice, value: accumulators }, row, sign);
    this.#sliding.put(key, window, firedEnd);
  }

  #setTimer(timer: WindowTimer): void {
    const [key, , end] = timer;
    this.timers.set(this.#keys.time.closesAt(end), integerKey(end) + key, timer);
  }

  #fireHop(timer: WindowTimer): Work {
    const [key, , end] = timer;
    const window = this.#sliding?.get(key, end - this.#op.shape.slide);
    return this.#sliding && window ? this.#slideWindow(timer, this.#sliding, window) : this.#mergeWindow(timer);
  }

  *#mergeWindow([key, keyValues, end]: WindowTimer): Work {
    const { size, slide } = this.#op.shape;
    const aggregates = this.#aggregates;
    const merged = aggregates.create();
    let remaining = 0;
    for (const { key: slice, value } of this.#slicesBetween(key, end - size, end, FEW_SLICES)) {
      if (aggregates.hasSideState) yield* aggregates.merge(merged, value, MERGED_WINDOW, key + slice);
      else aggregates.mergeAccumulators(merged, value);
      if (leadingInteger(slice) > end - size + slide) remaining++;
      else if (aggregates.hasSideState) yield* this.#free(key, slice);
      else this.#slices.delete(key, slice);
      if (this.#context.shouldYield()) yield;
    }
    const keys = this.#keys.forWindow(keyValues, end - size, end);
    if (aggregates.hasSideState) {
      yield* this.#emit(merged, MERGED_WINDOW, keys);
      yield* aggregates.clear(MERGED_WINDOW);
    } else if (merged[ROW_COUNT] > 0) this.#emitRow(aggregates.results(merged, MERGED_WINDOW, keys));
    if (remaining === 0) return;
    this.#setTimer([key, keyValues, end + slide]);
    // With side state, even one slice can be large.
    if (this.#sliding === null || (remaining <= FEW_SLICES && !aggregates.hasSideState)) return;
    const window = this.#sliding.create(end);
    for (const entry of this.#slicesBetween(key, end - size, end)) yield* this.#sliding.move(window, key, entry, 1);
    this.#sliding.put(key, window, end);
  }

  *#slideWindow([key, keyValues, end]: WindowTimer, sliding: SlidingWindows, window: SlidingWindow): Work {
    const { size, slide } = this.#op.shape;
    const aggregates = this.#aggregates;
    for (const entry of this.#slicesBetween(key, end - slide, end)) yield* sliding.move(window, key, entry, 1);

    const merged = aggregates.create();
    if (sliding.mergedCalls !== null) {
      for (const { key: slice, value } of this.#slicesBetween(key, end - size, end)) {
        yield* aggregates.merge(merged, value, MERGED_WINDOW, key + slice, sliding.mergedCalls);
        if (this.#context.shouldYield()) yield;
      }
    }
    sliding.addTo(merged, window);
    yield* this.#emit(merged, MERGED_WINDOW, this.#keys.forWindow(keyValues, end - size, end), window);
    if (sliding.mergedCalls !== null) yield* aggregates.clear(MERGED_WINDOW);

    for (const entry of this.#slicesBetween(key, end - size, end)) {
      if (leadingInteger(entry.key) > end - size + slide) {
        sliding.put(key, window, end);
        this.#setTimer([key, keyValues, end + slide]);
        return;
      }
      yield* sliding.move(window, key, entry, -1);
      yield* this.#free(key, entry.key);
    }
    sliding.delete(key);
  }

  #slicesBetween(key: string, start: number, end: number, firstChunk?: number): Iterable<StateEntry<Accumulators>> {
    return scan(this.#slices, key, integerKey(start) + AFTER, integerKey(end) + AFTER, false, firstChunk);
  }

  *#fireCumulate([key, keyValues, end]: WindowTimer): Work {
    const { size, slide, offset } = this.#op.shape;
    const start = end - 1 - floorMod(end - 1 - offset, size);
    const first = integerKey(start + slide);
    const own = integerKey(end);
    const accumulators = this.#slices.get(key, first) ?? this.#aggregates.create();
    const added = own === first ? undefined : this.#slices.get(key, own);
    if (added !== undefined) {
      yield* this.#aggregates.merge(accumulators, added, key + first, key + own);
      this.#slices.put(key, first, accumulators);
      yield* this.#free(key, own);
    }
    yield* this.#emit(accumulators, key + first, this.#keys.forWindow(keyValues, start, end));
    if (end < start + size) this.#setTimer([key, keyValues, end + slide]);
    else yield* this.#free(key, first);
  }

  *#emit(accumulators: Accumulators, owner: string, keys: Row, window?: SlidingWindow): Work {
    const aggregates = this.#aggregates;
    if (accumulators[ROW_COUNT] <= 0) return;
    const row = aggregates.scans
      ? yield* aggregates.scanResults(accumulators, owner, keys)
      : aggregates.results(accumulators, owner, keys);
    if (window !== undefined) this.#sliding?.writeSelected(row, window);
    this.#emitRow(row);
  }

  #emitRow(row: Row): void {
    this.#context.reportError(row, 1, NO_ORIGIN, OWN_OUTPUT);
    this.#context.emit(row, 1);
  }

  #free(key: string, slice: string): Work {
    this.#slices.delete(key, slice);
    return this.#aggregates.clear(key + slice);
  }
}
