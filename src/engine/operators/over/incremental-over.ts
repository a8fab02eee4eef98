// Incremental OVER: brings the window functions of a partition up to date after rows were inserted or deleted, and
// visits only the rows whose results can have changed.
//
// The rows are stored in order (over-rows.ts), each with its results. The calls are grouped by frame (frames.ts), and
// each frame is updated by itself, in up to two passes:
//
//   1. Find the dirty ranges: the runs of neighbouring rows whose contribution to a frame has changed.
//      A *running* frame starts at the partition's start and needs no side state. Each row stores the accumulators of
//      all rows up to and including itself, and these are recomputed from each change until they come out as they are
//      stored (running-accumulators.ts). For any other frame, each change is a dirty range by itself.
//   2. Update the results of the rows whose frames meet a dirty range.
//
//      Frame                              Second pass
//      running, to the current row        None: the first pass has written the results.
//      running, to the partition's end    Every row gets the results of the last (whole-partition.ts).
//      running, to any other offset       A slide that reads the accumulators at the frame's end (sliding-frame.ts).
//      not running                        A slide that adds rows at the frame's end and retracts them at its start.
//
// A frame from an offset to the partition's end is mirrored where its calls allow that: read from the last row to the
// first, it starts at the partition's start. A FrameCursor hides the direction, so "before", "after", "first" and
// "last" in the passes mean in that frame's direction.
//
// For example, the row c is inserted:
//
//     row                   a   b  [c]  d   e   f
//     v                     3   1   7   4   9   2
//     MAX(v), running       3   3   7   7   9   9     starts from b's accumulators, rewrites c and d, and stops at e,
//                                   ^   ^             whose stored accumulators are still right
//     SUM(v), 1 PRECEDING   3   4   8  11  13  11     adds b, updates c and d, whose frames have c in them, and stops
//                                   ^   ^             at e
//
// Invariants:
//   - Between updates, each stored row has the right results, and the right accumulators for each running frame. Under
//     RANGE, peers have the same accumulators: those that include them all.
//   - The caller has already made its inserts and deletes, and names every position at which it made one.
//   - A row that has been emitted is retracted and emitted again whenever its results change, so once for each frame
//     that changes them. A new row is only stored: the caller emits it when all frames are done.
//   - A slide clears its side state when it ends. Only the rows outlive an update.
//
// Cost in state reads, for one change: a running frame reads the rows whose accumulators or results change, and a
// bounded frame a few times its width. The other rows are not read. The exceptions start at the
// partition's first row: an unbounded frame with side state, such as that of COUNT(DISTINCT), and one that cannot be
// mirrored, such as LISTAGG's.

import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { AGGREGATE_STATE } from "../aggregate/aggregate-handler.ts";
import { FrameCursor, type IncrementalFrame } from "./frame-cursor.ts";
import { framesOf } from "./frames.ts";
import { type DirtyRange, OVER_ROWS_STATE, OverRows, positionOf, type RowPosition } from "./over-rows.ts";
import { RunningAccumulators } from "./running-accumulators.ts";
import { updateSlidingFrame } from "./sliding-frame.ts";
import { updateWholePartition } from "./whole-partition.ts";

export const INCREMENTAL_OVER_STATE = { stored: OVER_ROWS_STATE, aggregates: AGGREGATE_STATE };

export class IncrementalOver {
  readonly rows: OverRows;
  readonly #frames: readonly IncrementalFrame[];

  constructor(op: OperationOf<"analytic">, context: OperatorContext) {
    this.rows = new OverRows(op, context);
    this.#frames = framesOf(op.calls, context).map((frame, index) => ({
      ...frame,
      index,
      cursor: new FrameCursor(this.rows, op.order, frame),
      isRunning: frame.start === null && !frame.aggregates.hasSideState,
    }));
  }

  /** If so, one change can alter the whole rest of its partition. */
  get hasUnboundedFrame(): boolean {
    return this.#frames.some(({ start, end }) => start === null || end === null);
  }

  /** Stores a row that has no results yet, and gives its key. */
  insert(partition: string, row: Row): string {
    return this.rows.insert(partition, row, this.#frames.length);
  }

  /** `changes` are where rows were inserted or deleted, in the order of their keys. */
  *updateAt(partition: string, changes: readonly RowPosition[]): Work {
    for (const frame of this.#frames) {
      const positions = frame.backward ? changes.toReversed() : changes;
      const dirty = frame.isRunning
        ? yield* new RunningAccumulators(this.rows, partition, frame).recomputeAt(positions)
        : positions.map((position) => ({ first: position, last: position }));
      yield* this.#updateResults(partition, frame, dirty);
    }
  }

  /** For changes anywhere in a range, which is given in the order of the keys. */
  *updateRange(partition: string, changed: DirtyRange): Work {
    for (const frame of this.#frames) {
      const range = frame.backward ? { first: changed.last, last: changed.first } : changed;
      const dirty = frame.isRunning
        ? yield* new RunningAccumulators(this.rows, partition, frame).recomputeRange(range)
        : [range];
      yield* this.#updateResults(partition, frame, dirty);
    }
  }

  /** For a partition whose rows are all new. */
  *updateAll(partition: string): Work {
    const first = this.rows.first(partition);
    const last = this.rows.last(partition);
    if (first && last) yield* this.updateRange(partition, { first: positionOf(first), last: positionOf(last) });
  }

  /** The second pass. */
  *#updateResults(partition: string, frame: IncrementalFrame, dirty: readonly DirtyRange[]): Work {
    if (frame.isRunning && frame.end === 0) return;
    if (frame.isRunning && frame.end === null) yield* updateWholePartition(this.rows, partition, frame, dirty);
    else yield* updateSlidingFrame(this.rows, partition, frame, dirty);
  }
}
