// The stored rows of an incremental OVER, in order under their partition, and the one place where their results change.

import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import { deleteGroup, END, type MapState, type StateEntry, scan, successor } from "../../core/state.ts";
import { type Row, sameValue } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState } from "../../runtime/declared-state.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import type { Accumulators } from "../aggregate/aggregate-handler.ts";
import { ROW_ORDER_STATE, RowOrder } from "../rank/row-order.ts";
import { type FrameCalls, placeResults } from "./frames.ts";

/** By frame. Null for a frame that is not running, and for a new row. */
type RunningByFrame = (Accumulators | null)[];

/** `results` has a value for each of the operator's calls. */
type StoredOverRow = [row: Row, results: Row, running: RunningByFrame, emitted: boolean];

/** A row as it was when it was read. */
export type OverEntry = StateEntry<StoredOverRow>;

/** Where a row is, or was before it was deleted. */
export interface RowPosition {
  readonly key: string;
  readonly row: Row;
}

/** A run of neighbouring rows that have changed. Both ends belong to it. */
export interface DirtyRange {
  readonly first: RowPosition;
  readonly last: RowPosition;
}

/** Beside its key and its row. This covers the dirty range that is made from it. */
export const POSITION_BYTES = 256;

export const OVER_ROWS_STATE = { rows: mapState<StoredOverRow>(0), order: ROW_ORDER_STATE };

export function rowOf({ value }: OverEntry): Row {
  return value[0];
}

export function runningOf({ value }: OverEntry): RunningByFrame {
  return value[2];
}

export function isEmitted({ value }: OverEntry): boolean {
  return value[3];
}

export function positionOf(entry: OverEntry): RowPosition {
  return { key: entry.key, row: rowOf(entry) };
}

/** The memory that a position takes. */
export function bytesOf({ key, row }: RowPosition): number {
  return POSITION_BYTES + key.length + sizeOf(row, HEAP_BYTES);
}

export class OverRows {
  readonly order: RowOrder;
  /** For reading. Every write goes through this class. */
  readonly state: MapState<StoredOverRow>;
  readonly #context: OperatorContext;
  readonly #callCount: number;

  constructor(op: OperationOf<"analytic">, context: OperatorContext) {
    this.order = new RowOrder(op, context);
    this.state = context.openState(OVER_ROWS_STATE.rows);
    this.#context = context;
    this.#callCount = op.calls.length;
  }

  /** Counts one turn of a loop over the rows. */
  shouldYield(): boolean {
    return this.#context.shouldYield();
  }

  first(partition: string): OverEntry | undefined {
    return this.state.range(partition, "", END, 1, false).at(0);
  }

  last(partition: string): OverEntry | undefined {
    return this.state.range(partition, "", END, 1, true).at(0);
  }

  /** Gives the row's key. */
  insert(partition: string, row: Row, frameCount: number): string {
    const { key } = this.order.assignKey(partition, row);
    const results: Row = new Array(this.#callCount).fill(null);
    const running: RunningByFrame = new Array(frameCount).fill(null);
    this.state.put(partition, key, [row, results, running, false]);
    return key;
  }

  /** Deletes one copy of a row, and retracts it if it was emitted. Gives its key, unless a TTL has freed it. */
  delete(partition: string, row: Row): string | undefined {
    const key = this.order.releaseKey(this.state, partition, row);
    const stored = key === undefined ? undefined : this.state.get(partition, key);
    if (key === undefined || stored === undefined) return undefined;
    this.state.delete(partition, key);
    const [storedRow, results, , emitted] = stored;
    if (emitted) this.#emit(storedRow, results, -1);
    return key;
  }

  /**
   * Gives a row one frame's results, or new running accumulators, or both. If the row has been emitted, so is the
   * change. Gives whether its results changed.
   */
  update(
    partition: string,
    entry: OverEntry,
    frame: FrameCalls,
    frameResults: Row | null,
    newRunning?: RunningByFrame,
  ): boolean {
    const [row, before, running, emitted] = entry.value;
    const after = before.slice();
    if (frameResults) placeResults(after, frame, frameResults);
    const changed = !sameValue(after, before);
    // A call that fails is an error only if it gives new output. Otherwise it has been reported before.
    this.#context.reportError(row, Number(changed || !emitted), NO_ORIGIN, 0);
    if (changed || newRunning) this.state.put(partition, entry.key, [row, after, newRunning ?? running, emitted]);
    if (changed && emitted) {
      this.#emit(row, before, -1);
      this.#emit(row, after, 1);
    }
    return changed;
  }

  /** Emits the row with this key, if there is one and it is new. */
  emitNewAt(partition: string, key: string): void {
    const stored = this.state.get(partition, key);
    if (stored !== undefined) this.#emitIfNew(partition, key, stored);
  }

  *emitNewIn(partition: string, { first, last }: DirtyRange): Work {
    for (const { key, value } of scan(this.state, partition, first.key, successor(last.key))) {
      this.#emitIfNew(partition, key, value);
      if (this.shouldYield()) yield;
    }
  }

  /** For a partition that is complete, and of which no row has been emitted. */
  *emitAndFree(partition: string): Work {
    for (const { key, value } of scan(this.state, partition)) {
      const [row, results] = value;
      this.state.delete(partition, key);
      this.#emit(row, results, 1);
      if (this.shouldYield()) yield;
    }
  }

  *forget(partition: string): Work {
    yield* deleteGroup(this.state, partition, this);
    yield* this.order.forget(partition);
  }

  #emitIfNew(partition: string, key: string, [row, results, running, emitted]: StoredOverRow): void {
    if (emitted) return;
    this.state.put(partition, key, [row, results, running, true]);
    this.#emit(row, results, 1);
  }

  #emit(row: Row, results: Row, weight: number): void {
    this.#context.emit([...row, ...results], weight);
  }
}
