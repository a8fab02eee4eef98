// Which runs to compact. The rules are those of universal (size-tiered) compaction: all runs when too much of them
// is garbage, and otherwise enough neighbouring runs of similar size.
import type { Tuning } from "../../platform/tuning.ts";
import { emptyRun, isCompaction, type Level, runsOf, total } from "./manifest.ts";

/** All runs are compacted once this share of them is deleted or overwritten. */
const GARBAGE_SHARE = 0.4;
/**
 * Compaction that does not wait for commits costs rows of its own. It is worth them at this share of garbage, which
 * steady writes do not reach, and for at least this many SST files of it.
 */
const URGENT_GARBAGE_SHARE = 0.75;
const URGENT_GARBAGE_FILES = 2;
/** A run is of similar size to the newer ones if it is at most this many times the largest of them. */
const SIZE_RATIO = 2;

interface PickedLevels {
  readonly first: number;
  readonly count: number;
}

/** Replaces the runs that are due by a compaction of them. Says whether there were any. */
export function startCompaction(levels: Level[], tuning: Tuning): boolean {
  const picked = pickForGarbage(levels) ?? pickBySize(levels, tuning.mergeWidth);
  if (picked === null) return false;
  const { first, count } = picked;
  const inputs = levels.slice(first, first + count).flatMap(runsOf);
  const deletedBelow = new Array<string>(count + 1).fill("");
  levels.splice(first, count, { inputs, output: emptyRun(), lastKey: "", deletedBelow });
  return true;
}

/** Whether the runs are mostly garbage. `liveChars` is asked only if they are large enough to matter. */
export function isMostlyGarbage(levels: readonly Level[], tuning: Tuning, liveChars: () => number): boolean {
  const chars = total(levels.flatMap(runsOf), "chars");
  const urgentChars = Math.max(chars * URGENT_GARBAGE_SHARE, URGENT_GARBAGE_FILES * tuning.sstFileChars);
  return chars >= urgentChars && chars - liveChars() >= urgentChars;
}

function pickForGarbage(levels: readonly Level[]): PickedLevels | null {
  if (levels.some(isCompaction)) return null;
  const runs = levels.flatMap(runsOf);
  const isWasteful = total(runs, "liveCharsDelta") < total(runs, "chars") * (1 - GARBAGE_SHARE);
  return isWasteful ? { first: 0, count: levels.length } : null;
}

function pickBySize(levels: readonly Level[], mergeWidth: number): PickedLevels | null {
  for (let first = 0; first < levels.length; first++) {
    let largest = 0;
    let count = 0;
    for (const level of levels.slice(first)) {
      if (isCompaction(level) || (count > 0 && level.chars > largest * SIZE_RATIO)) break;
      largest = Math.max(largest, level.chars);
      count++;
    }
    if (count >= mergeWidth) return { first, count };
  }
  return null;
}
