// The second pass of a frame that moves with its row (see incremental-over.ts). One slide updates a run of neighbouring
// rows: from the first whose frame reaches a dirty range, until a frame has left the ranges behind. For a frame from
// 2 PRECEDING to 1 FOLLOWING:
//
//     rows      a   b   c   d  [e]  f   g   h   i
//     dirty                     e
//     updated               d   e   f   g             d's frame ends at e, and g's starts there
//     read          b   c   d   e   f   g   h         b is the origin: the start of d's frame

import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { Accumulators } from "../aggregate/aggregate-handler.ts";
import { type IncrementalFrame, nextOf, type OverScan } from "./frame-cursor.ts";
import { type DirtyRange, type OverEntry, type OverRows, rowOf, runningOf } from "./over-rows.ts";

export function* updateSlidingFrame(
  rows: OverRows,
  partition: string,
  frame: IncrementalFrame,
  dirty: readonly DirtyRange[],
): Work {
  for (let done = 0; done < dirty.length; ) {
    done = yield* slide(rows, partition, frame, dirty, done);
    if (rows.shouldYield()) yield;
  }
}

/** Starts at the first range that is not done, and gives how many are done when it stops. */
function* slide(
  rows: OverRows,
  partition: string,
  frame: IncrementalFrame,
  dirty: readonly DirtyRange[],
  done: number,
): Work<number> {
  const { aggregates, cursor, end } = frame;
  const start = earliestOffsetRead(frame);
  // Null stands for the partition's start, in both.
  const firstUpdated = end === null ? null : yield* cursor.earliestWithin(partition, dirty[done].first, end);
  const origin =
    firstUpdated && start !== null ? (yield* cursor.earliestWithin(partition, firstUpdated, -start)).key : null;

  const contents = new FrameContents(partition, frame, origin);
  const ranges = new DirtyRangeTracker(frame, dirty, done);
  let doneAfter = dirty.length;
  let index = -1;
  for (const entry of cursor.scanFrom(partition, origin)) {
    if (rows.shouldYield()) yield;
    index++;
    if (firstUpdated && cursor.precedes(entry.key, firstUpdated.key)) continue;
    ranges.moveTo(entry);
    if (ranges.areOutOfReach(entry)) {
      doneAfter = ranges.passed;
      break;
    }
    while (contents.stepToward(rowOf(entry), index)) if (rows.shouldYield()) yield;

    rows.update(partition, entry, frame, contents.results());
  }
  if (aggregates.hasSideState) yield* aggregates.clear(frame.tag);
  return doneAfter;
}

/** The first offset that a row's results depend on. A running frame needs only the accumulators stored at its end. */
function earliestOffsetRead({ isRunning, start, end }: IncrementalFrame): number | null {
  return isRunning ? end : start;
}

/** Follows a slide past the dirty ranges, and tells it when to stop. */
class DirtyRangeTracker {
  /** How many ranges end at or before the current row. */
  passed: number;
  readonly #frame: IncrementalFrame;
  readonly #dirty: readonly DirtyRange[];
  readonly #passedAtStart: number;
  /** Counts from 0 at the first row that is at or after the end of the last range passed. */
  #rowsSincePassed = 0;

  constructor(frame: IncrementalFrame, dirty: readonly DirtyRange[], done: number) {
    this.passed = done;
    this.#frame = frame;
    this.#dirty = dirty;
    this.#passedAtStart = done;
  }

  /** Must be called for each row in turn. */
  moveTo({ key }: OverEntry): void {
    const { cursor } = this.#frame;
    const dirty = this.#dirty;
    this.#rowsSincePassed++;
    while (this.passed < dirty.length && !cursor.precedes(key, dirty[this.passed].last.key)) {
      this.passed++;
      this.#rowsSincePassed = 0;
    }
  }

  /** Whether the current row's frame starts after all the ranges passed. A range ahead then gets its own slide. */
  areOutOfReach(current: OverEntry): boolean {
    const { cursor, unit } = this.#frame;
    const start = earliestOffsetRead(this.#frame);
    if (start === null || this.passed === this.#passedAtStart) return false;
    // A frame that starts after its row still counts from that row, which may itself be new.
    const offset = Math.min(start, 0);
    if (unit === "ROWS") return this.#rowsSincePassed > -offset;
    const { last } = this.#dirty[this.passed - 1];
    return cursor.compareToBound(last.row, rowOf(current), offset) < 0;
  }
}

/** The accumulators of the current row's frame. Rows count from 0 at the origin, and a scan follows each end. */
class FrameContents {
  readonly #frame: IncrementalFrame;
  readonly #entering: OverScan;
  readonly #leaving: OverScan;
  #nextToEnter: OverEntry | undefined;
  /** Undefined throughout if no row ever leaves. */
  #nextToLeave: OverEntry | undefined;
  /** The frame has the rows from the number `#left` up to, but without, `#entered`. */
  #entered = 0;
  #left = 0;
  #accumulators: Accumulators;

  constructor(partition: string, frame: IncrementalFrame, origin: string | null) {
    const { aggregates, cursor, index, isRunning } = frame;
    this.#frame = frame;
    this.#entering = cursor.scanFrom(partition, origin);
    this.#leaving = cursor.scanFrom(partition, origin);
    this.#nextToEnter = nextOf(this.#entering);
    this.#nextToLeave = frame.start === null ? undefined : nextOf(this.#leaving);
    const previous = isRunning && origin !== null ? cursor.rowBefore(partition, origin) : undefined;
    const stored = previous && runningOf(previous)[index];
    this.#accumulators = stored ?? aggregates.create();
  }

  /** Moves the frame by one row, toward that of the row with this number. Gives false once it is there. */
  stepToward(row: Row, rowNumber: number): boolean {
    const { start, end } = this.#frame;
    const entering = this.#nextToEnter;
    if (entering && (end === null || this.#compareToBound(entering, this.#entered - rowNumber, row, end) <= 0)) {
      this.#enter(entering);
      return true;
    }
    const leaving = this.#nextToLeave;
    if (start === null || !leaving || this.#left >= this.#entered) return false;
    if (this.#compareToBound(leaving, this.#left - rowNumber, row, start) >= 0) return false;
    this.#leave(leaving);
    return true;
  }

  results(): Row {
    const { aggregates, tag } = this.#frame;
    return aggregates.results(this.#accumulators, tag);
  }

  #enter(entry: OverEntry): void {
    const { aggregates, index, isRunning, tag } = this.#frame;
    if (isRunning) this.#accumulators = runningOf(entry)[index] ?? this.#accumulators;
    else aggregates.add(this.#accumulators, rowOf(entry), 1, tag);
    this.#nextToEnter = nextOf(this.#entering);
    this.#entered++;
  }

  #leave(entry: OverEntry): void {
    const { aggregates, tag } = this.#frame;
    aggregates.add(this.#accumulators, rowOf(entry), -1, tag);
    this.#nextToLeave = nextOf(this.#leaving);
    this.#left++;
  }

  /** Negative if `other`, `rowsAhead` rows after `row`, lies before the bound at `offset`, and zero if on it. */
  #compareToBound(other: OverEntry, rowsAhead: number, row: Row, offset: number): number {
    const { cursor, unit } = this.#frame;
    return unit === "ROWS" ? rowsAhead - offset : cursor.compareToBound(rowOf(other), row, offset);
  }
}
