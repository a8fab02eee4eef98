// The levels of the tree, as flushes and compactions change them. There is no background thread, so compaction runs
// inside commits, paced by a *credit*: the number of characters that it may read. Flushes and commits add to the
// credit. Where mostly garbage is left and no commits may follow, the alarm calls `collectGarbage`.
import { END } from "../../../engine/core/state.ts";
import type { WorkMeter } from "../../../engine/core/work.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { advanceCompaction } from "./compaction.ts";
import { isMostlyGarbage, startCompaction } from "./compaction-picker.ts";
import { type Compaction, isCompaction, type Level, type Manifest, runsOf, type SortedRun, total } from "./manifest.ts";
import { PAGE_BLOCKS, type Pages } from "./pages.ts";
import { SortedRuns } from "./sorted-runs.ts";

/**
 * Each character that a flush writes or makes garbage adds this much credit, and one more for every RUNS_PER_CREDIT
 * runs. So compaction speeds up until it keeps pace, and a large one is spread over many commits.
 */
const CREDIT_PER_CHAR = 1;
const RUNS_PER_CREDIT = 4;
/** This many commits add the credit for one SST file, so that a compaction ends even when little is flushed. */
const COMMITS_PER_FILE = 128;
/** A commit advances compaction once, and again only while the credit exceeds this many SST files. */
const MAX_CREDIT_FILES = 16;
/** A few tombstones can make gigabytes of garbage, which one commit must not compact all at once. */
const MAX_GARBAGE_CREDIT_FILES = 32;
/** A restart resets the credit. Past this many runs compaction ignores it, so frequent restarts cannot starve it. */
const MAX_PACED_RUNS = 32;
const MAX_SPARE_PAGES = 512;
/** Merging a character takes this many times as long as copying one. */
const MERGE_COST = 3;

export class Levels {
  readonly runs: SortedRuns;
  /** Whether the manifest has changed since it was saved. */
  changed = false;
  readonly #pages: Pages;
  readonly #tuning: Tuning;
  /** Newest first. */
  readonly #levels: Level[];
  #compactionCredit = 0;

  constructor(pages: Pages, tuning: Tuning, manifest: Manifest) {
    this.#pages = pages;
    this.#tuning = tuning;
    this.#levels = manifest.levels;
    pages.open(manifest.allocation);
    this.runs = new SortedRuns(pages);
    this.runs.update(this.#levels);
  }

  get manifest(): Manifest {
    return { levels: this.#levels, allocation: this.#pages.allocation };
  }

  get liveChars(): number {
    return total(this.#levels.flatMap(runsOf), "liveCharsDelta");
  }

  addFlushedRun(run: SortedRun): void {
    if (run.files.length === 0) return;
    this.#levels.unshift(run);
    const creditPerChar = CREDIT_PER_CHAR + this.runs.count / RUNS_PER_CREDIT;
    const garbageChars = Math.max(0, -run.liveCharsDelta);
    const garbageCredit = Math.min(creditPerChar * garbageChars, MAX_GARBAGE_CREDIT_FILES * this.#tuning.sstFileChars);
    this.#compactionCredit += creditPerChar * run.chars + garbageCredit;
    this.#afterChange();
  }

  /** Does as much compaction as the credit allows. */
  compact(): void {
    const { sstFileChars } = this.#tuning;
    this.#compactionCredit += sstFileChars / COMMITS_PER_FILE;
    let isDue = this.#compactionCredit >= sstFileChars || this.runs.count > MAX_PACED_RUNS;
    for (;;) {
      // The newest compaction goes first: it is the smallest, so its end makes look-ups cheaper soonest.
      const compaction = this.#levels.find(isCompaction);
      if (compaction === undefined) break;
      if (!isDue) return;
      const charsRead = this.#advance(compaction);
      this.#compactionCredit = Math.max(0, this.#compactionCredit - charsRead);
      isDue = this.#compactionCredit > sstFileChars * MAX_CREDIT_FILES;
    }
    this.#compactionCredit = 0;
  }

  /** Whether `collectGarbage` has work to do, given by how much the unflushed lines change the live size. */
  hasGarbage(unflushedDelta: () => number): boolean {
    if (this.#pages.allocation.free.length > MAX_SPARE_PAGES) return true;
    return isMostlyGarbage(this.#levels, this.#tuning, () => this.liveChars + unflushedDelta());
  }

  /** Compacts without credit, until the meter is spent. `endCommit` then deletes the pages that this frees. */
  collectGarbage(meter: WorkMeter): void {
    this.#compactionCredit = 0;
    this.#afterChange();
    for (let next = this.#levels.find(isCompaction); next !== undefined; next = this.#levels.find(isCompaction)) {
      if (meter.spendChars(MERGE_COST * this.#advance(next))) return;
    }
  }

  /** Call it just before the manifest is saved. */
  endCommit(): void {
    if (!this.changed) return;
    this.#pages.endCommit();
    this.#pages.deleteFreePages(this.#sparePages());
  }

  #advance(compaction: Compaction): number {
    const at = this.#levels.indexOf(compaction);
    const isBottommost = at === this.#levels.length - 1;
    const charsRead = advanceCompaction(this.#pages, this.#tuning, compaction, isBottommost);
    if (compaction.lastKey === END) {
      const { output, inputs } = compaction;
      output.liveCharsDelta = isBottommost ? output.chars : total(inputs, "liveCharsDelta");
      if (output.files.length > 0) this.#levels[at] = output;
      else this.#levels.splice(at, 1);
    }
    this.#afterChange();
    return charsRead;
  }

  #afterChange(): void {
    while (startCompaction(this.#levels, this.#tuning));
    this.runs.update(this.#levels);
    this.changed = true;
  }

  /** How many free pages are worth keeping to overwrite: enough to write all runs again, and one more file. */
  #sparePages(): number {
    const { sstFileChars, blockChars } = this.#tuning;
    const chars = sstFileChars + total(this.#levels.flatMap(runsOf), "chars");
    return Math.min(MAX_SPARE_PAGES, Math.ceil(chars / (PAGE_BLOCKS * blockChars)));
  }
}
