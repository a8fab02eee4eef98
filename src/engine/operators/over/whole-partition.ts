// The second pass of a running frame that covers the whole partition (see incremental-over.ts). Every row gets the
// results of the accumulators stored with the last row.

import type { Work } from "../../core/work.ts";
import type { IncrementalFrame } from "./frame-cursor.ts";
import { type DirtyRange, isEmitted, type OverRows, runningOf } from "./over-rows.ts";
import { NO_OWNER } from "./running-accumulators.ts";

export function* updateWholePartition(
  rows: OverRows,
  partition: string,
  frame: IncrementalFrame,
  dirty: readonly DirtyRange[],
): Work {
  const { aggregates, cursor, index } = frame;
  const lastRow = rows.last(partition);
  const accumulators = lastRow && runningOf(lastRow)[index];
  if (!accumulators) return;
  const results = aggregates.results(accumulators, NO_OWNER);
  // All emitted rows have the same results, so if one of them stays as it is, all do.
  for (const entry of cursor.scanFrom(partition, null)) {
    const changed = rows.update(partition, entry, frame, results);
    if (!changed && isEmitted(entry)) break;
    if (rows.shouldYield()) yield;
  }
  // New rows need the results even then, and they all lie in the dirty ranges.
  for (const { first, last } of dirty) {
    for (const entry of cursor.scanFrom(partition, first.key)) {
      if (cursor.precedes(last.key, entry.key)) break;
      if (!isEmitted(entry)) rows.update(partition, entry, frame, results);
      if (rows.shouldYield()) yield;
    }
    if (rows.shouldYield()) yield;
  }
}
