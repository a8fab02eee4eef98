// The first pass of a running frame (see incremental-over.ts). It starts from the accumulators stored with the row
// before a change, and adds one group of rows after another. Once a group's accumulators come out as they are stored,
// so would all later ones, and it skips to the next change.

import { type Row, sameValue, type Value } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import { MAX_BUFFER_BYTES } from "../../runtime/keyed-buffer.ts";
import { type Accumulators, ROW_COUNT } from "../aggregate/aggregate-handler.ts";
import { type IncrementalFrame, nextOf } from "./frame-cursor.ts";
import {
  bytesOf,
  type DirtyRange,
  type OverEntry,
  type OverRows,
  positionOf,
  type RowPosition,
  rowOf,
  runningOf,
} from "./over-rows.ts";

/** A running frame has no side state to name. */
export const NO_OWNER = "";

/** Serves one pass over one partition. Each of its methods gives the ranges in which accumulators may have changed. */
export class RunningAccumulators {
  readonly #rows: OverRows;
  readonly #partition: string;
  readonly #frame: IncrementalFrame;
  /** The first change that the pass has not reached. */
  #nextChange = 0;

  constructor(rows: OverRows, partition: string, frame: IncrementalFrame) {
    this.#rows = rows;
    this.#partition = partition;
    this.#frame = frame;
  }

  *recomputeAt(changes: readonly RowPosition[]): Work<DirtyRange[]> {
    const ranges: DirtyRange[] = [];
    for (let bytes = 0; this.#nextChange < changes.length; ) {
      const { first, last } = yield* this.#recomputeRun(changes, true);
      // A range ends at a stored row, which may be large. Once those take too much memory, the last range takes in the
      // rest.
      const widened = bytes > MAX_BUFFER_BYTES ? ranges.pop() : undefined;
      ranges.push({ first: widened?.first ?? first, last });
      bytes += bytesOf(last);
      if (this.#rows.shouldYield()) yield;
    }
    return ranges;
  }

  /** Any row of the range may have changed, so none is skipped. */
  *recomputeRange({ first, last }: DirtyRange): Work<DirtyRange[]> {
    return [yield* this.#recomputeRun([first, last], false)];
  }

  /** Goes from the next change to a group that is unchanged, or to the partition's end. */
  *#recomputeRun(changes: readonly RowPosition[], mayStopBetweenChanges: boolean): Work<DirtyRange> {
    const { aggregates, cursor, end } = this.#frame;
    const first = changes[this.#nextChange];
    const firstGroup = cursor.groupOf(first);
    const accumulators = this.#accumulatorsBefore(firstGroup);
    let lastVisited = first;
    let head = nextOf(cursor.scanFrom(this.#partition, firstGroup));
    while (head !== undefined) {
      const group = cursor.groupOf(positionOf(head));
      this.#passChangesUpTo(changes, group);
      for (const entry of this.#membersOf(group, head)) {
        aggregates.add(accumulators, rowOf(entry), 1, NO_OWNER);
        if (this.#rows.shouldYield()) yield;
      }
      // The row count is not needed, and would make all later accumulators differ after every change.
      accumulators[ROW_COUNT] = 0;
      // These are the group's own results only if the frame ends at the current row.
      const results = end === 0 ? aggregates.results(accumulators, NO_OWNER) : null;
      const stored = deepCopy(accumulators);
      let changed = false;
      for (const entry of this.#membersOf(group, head)) {
        lastVisited = positionOf(entry);
        if (this.#store(entry, stored, results)) changed = true;
        if (this.#rows.shouldYield()) yield;
      }
      if (!changed && (mayStopBetweenChanges || this.#nextChange === changes.length)) break;
      head = cursor.rowAfter(this.#partition, group);
    }
    // Any changes beyond the last row are deletes, and belong to this range.
    if (head === undefined) this.#nextChange = changes.length;
    const lastChange = changes[this.#nextChange - 1];
    return { first, last: cursor.precedes(lastVisited.key, lastChange.key) ? lastChange : lastVisited };
  }

  #passChangesUpTo(changes: readonly RowPosition[], group: string): void {
    const { cursor } = this.#frame;
    while (this.#nextChange < changes.length && !cursor.precedes(group, cursor.groupOf(changes[this.#nextChange])))
      this.#nextChange++;
  }

  #accumulatorsBefore(group: string): Accumulators {
    const { aggregates, cursor, index } = this.#frame;
    const previous = cursor.rowBefore(this.#partition, group);
    const stored = previous && runningOf(previous)[index];
    return deepCopy(stored ?? aggregates.create());
  }

  /** Gives whether the row had other accumulators. */
  #store(entry: OverEntry, accumulators: Accumulators, results: Row | null): boolean {
    const frame = this.#frame;
    const running = runningOf(entry);
    if (sameValue(running[frame.index], accumulators)) return false;
    this.#rows.update(this.#partition, entry, frame, results, running.with(frame.index, accumulators));
    return true;
  }

  /** Peers can be too many to hold, so they are read anew each time. */
  #membersOf(group: string, head: OverEntry): Iterable<OverEntry> {
    const { cursor, unit } = this.#frame;
    return unit === "ROWS" ? [head] : cursor.scanGroup(this.#partition, group);
  }
}

/** Accumulators are changed in place, and state keeps the very value that it is given. */
function deepCopy<V extends Value>(value: V): V {
  return (Array.isArray(value) ? value.map(deepCopy) : value) as V;
}
