// Merges runs into one, an SST file at a time. The manifest records a compaction between files, so it goes on after a
// restart. It frees its input files as it passes them, so it needs little spare room.
import { END } from "../../../engine/core/state.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { detached } from "../pieces.ts";
import { MergingIterator, RunIterator } from "./iterators.ts";
import { GROUP_ENTRY, isRangeTombstone, line, packTombstoneEnd, prefixOf, unpackTombstoneEnd } from "./lines.ts";
import { type Compaction, total } from "./manifest.ts";
import type { Pages } from "./pages.ts";
import { RunWriter } from "./run-writer.ts";

/** Input that is mostly garbage fills an output file slowly, so one call reads at most this many files' worth. */
const MAX_FILES_READ = 2;

/** Keys below this are read from the output, and the others from the inputs. It never falls inside a group. */
export function boundaryOf(compaction: Compaction): string {
  return prefixOf(compaction.lastKey);
}

/**
 * Writes the next file of the output, and gives the number of characters read.
 * No run is older than a bottommost compaction, so that one keeps no tombstones.
 */
export function advanceCompaction(pages: Pages, tuning: Tuning, compaction: Compaction, isBottommost: boolean): number {
  const { inputs, output, deletedBelow } = compaction;
  const outputAge = inputs.length;
  const options = { lowerBound: `${compaction.lastKey}\0`, upperBound: END, backward: false, fillCache: false };
  const iterators = inputs.map((run, age) => new RunIterator(pages, run, age, options));
  const merged = new MergingIterator(iterators, false);
  const writer = new RunWriter(pages, tuning, output, total(inputs, "chars"), compaction.lastKey);
  const filesBefore = output.files.length;
  const maxChars = MAX_FILES_READ * tuning.sstFileChars;
  let charsRead = 0;
  let key = "";
  let current = merged.next();
  while (current !== undefined && output.files.length === filesBefore && charsRead < maxChars) {
    key = current.key;
    const isRange = isRangeTombstone(key);
    if (!isRange && key >= deletedBelow[current.age]) {
      const isNeedlessTombstone = current.isTombstone && (isBottommost || key < deletedBelow[outputAge]);
      if (!isNeedlessTombstone) writer.add(key, current.line);
    }
    // Pass every version of the key. Only the newest was written, but range tombstones add up to the widest of them.
    for (; current?.key === key; current = merged.next()) {
      charsRead += current.chars;
      if (isRange) applyRangeTombstone(deletedBelow, current);
    }
    if (isRange && !isBottommost) {
      const end = deletedBelow[outputAge].slice(key.length);
      writer.add(key, line(key, packTombstoneEnd(end)));
    }
  }
  writer.finishFile();
  compaction.lastKey = current === undefined ? END : detached(key);
  freePassedFiles(pages, compaction);
  return charsRead;
}

/**
 * A range tombstone covers the inputs that are older than its own, and the output carries it on to still older runs.
 */
function applyRangeTombstone(deletedBelow: string[], tombstone: RunIterator): void {
  const end = detached(prefixOf(tombstone.key) + GROUP_ENTRY + unpackTombstoneEnd(tombstone.value));
  for (let age = tombstone.age + 1; age < deletedBelow.length; age++) {
    if (deletedBelow[age] < end) deletedBelow[age] = end;
  }
}

function freePassedFiles(pages: Pages, compaction: Compaction): void {
  const boundary = boundaryOf(compaction);
  for (const { files, upperBound } of compaction.inputs) {
    while (files.length > 0 && (files[1]?.lowerBound ?? upperBound) <= boundary) {
      pages.freeFile(files[0].headPage);
      files.shift();
    }
  }
}
