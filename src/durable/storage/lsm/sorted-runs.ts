// The read path on disk: all sorted runs as one sorted map, in which a newer run hides the older ones.
import { hashKey } from "./bloom.ts";
import { boundaryOf } from "./compaction.ts";
import { type IteratorOptions, MergingIterator, RunIterator, seekIndex } from "./iterators.ts";
import {
  compareLine,
  GROUP_END,
  GROUP_ENTRY,
  greaterKey,
  lesserKey,
  RANGE_TOMBSTONE,
  seekLine,
  unpackTombstoneEnd,
  valueAt,
} from "./lines.ts";
import { findFile, isCompaction, type Level, type SortedRun } from "./manifest.ts";
import type { Pages } from "./pages.ts";

/** The keys that are read from a run: `from` ≤ key < `to`. During a compaction that is only a part of the run. */
interface RunSlice {
  readonly run: SortedRun;
  readonly from: string;
  readonly to: string;
}

export class SortedRuns {
  readonly #pages: Pages;
  /** Newest first. */
  #slices: RunSlice[] = [];

  constructor(pages: Pages) {
    this.#pages = pages;
  }

  get isEmpty(): boolean {
    return this.#slices.length === 0;
  }

  /** How many runs a look-up may have to try. */
  get count(): number {
    return this.#slices.length;
  }

  /** Must follow every change to the levels. */
  update(levels: readonly Level[]): void {
    this.#slices = levels.flatMap(slicesOf).filter(({ run }) => run.files.length > 0);
  }

  /**
   * The packed value, or "" if there is none. `groupPrefix` is the key's state id and group, or null in a value state.
   */
  get(key: string, groupPrefix: string | null): string {
    const hash = hashKey(key);
    for (const { run, from, to } of this.#slices) {
      if (key >= to || key < from) continue;
      const value = this.#find(run, key, hash);
      if (value !== undefined) return value;
      if (groupPrefix !== null && run.hasRangeTombstones && key < this.#tombstoneEnd(run, groupPrefix)) break;
    }
    return "";
  }

  /** Asks only the Bloom filters. */
  keyMayExist(key: string): boolean {
    const hash = hashKey(key);
    return this.#slices.some(({ run, from, to }) => key < to && key >= from && this.#headPageFor(run, key, hash) >= 0);
  }

  /** Reads no block. */
  groupMayExist(groupPrefix: string): boolean {
    return this.#runsWith(groupPrefix).length > 0;
  }

  /** The lines of a value state with `from` ≤ key < `to`. The bounds include the state id. */
  valueIterator(from: string, to: string): MergingIterator {
    const iterators: RunIterator[] = [];
    for (const [age, slice] of this.#slices.entries()) {
      const lowerBound = greaterKey(from, slice.from);
      const upperBound = lesserKey(to, slice.to);
      if (lowerBound >= upperBound) continue;
      const options = { lowerBound, upperBound, backward: false, fillCache: false };
      iterators.push(new RunIterator(this.#pages, slice.run, age, options));
    }
    return new MergingIterator(iterators, false);
  }

  /** The lines of a group with `from` ≤ key < `to`, where the bounds lack the prefix. Null if no run has the group. */
  groupIterator(groupPrefix: string, from: string, to: string, backward: boolean): MergingIterator | null {
    const runs = this.#runsWith(groupPrefix);
    if (runs.length === 0) return null;
    const iterators: RunIterator[] = [];
    let lowerBound = groupPrefix + GROUP_ENTRY + from;
    const upperBound = groupPrefix + GROUP_ENTRY + to;
    for (const [age, run] of runs.entries()) {
      if (lowerBound >= upperBound) break;
      const options: IteratorOptions = { lowerBound, upperBound, backward, fillCache: true };
      iterators.push(new RunIterator(this.#pages, run, age, options));
      if (run.hasRangeTombstones) lowerBound = greaterKey(lowerBound, this.#tombstoneEnd(run, groupPrefix));
    }
    return new MergingIterator(iterators, backward);
  }

  /** The runs that may have lines of the group, newest first. */
  #runsWith(groupPrefix: string): SortedRun[] {
    const hash = hashKey(groupPrefix);
    const first = groupPrefix + RANGE_TOMBSTONE;
    const last = groupPrefix + GROUP_END;
    const runs: SortedRun[] = [];
    for (const { run, from, to } of this.#slices) {
      if (first >= to || first < from) continue;
      const file = run.files[findFile(run, last)];
      // If a file starts inside the group, the run has the group. Otherwise only this one file can hold it.
      if (file && (file.lowerBound > first || this.#pages.mayContain(file.headPage, hash))) runs.push(run);
    }
    return runs;
  }

  /** The key below which this run deletes the group's entries in older runs, or "". */
  #tombstoneEnd(run: SortedRun, groupPrefix: string): string {
    const key = groupPrefix + RANGE_TOMBSTONE;
    const value = this.#find(run, key, hashKey(key));
    return value === undefined ? "" : groupPrefix + GROUP_ENTRY + unpackTombstoneEnd(value);
  }

  /** The head page of the file that may hold the key, or -1. */
  #headPageFor(run: SortedRun, key: string, hash: number): number {
    const at = findFile(run, key);
    if (at < 0) return -1;
    const { headPage } = run.files[at];
    return this.#pages.mayContain(headPage, hash) ? headPage : -1;
  }

  /** The packed value, "" for a tombstone, or undefined if the run has no line with this key. */
  #find(run: SortedRun, key: string, hash: number): string | undefined {
    const headPage = this.#headPageFor(run, key, hash);
    if (headPage < 0) return undefined;
    const index = this.#pages.index(headPage);
    const address = Number(valueAt(index, seekIndex(index, key)));
    const block = this.#pages.block(address, true);
    const at = seekLine(block, key);
    return at < block.length && compareLine(block, at, key) === 0 ? valueAt(block, at) : undefined;
  }
}

function slicesOf(level: Level): RunSlice[] {
  if (!isCompaction(level)) return [{ run: level, from: "", to: level.upperBound }];
  const boundary = boundaryOf(level);
  const inputs = level.inputs.map((run) => ({ run, from: boundary, to: run.upperBound }));
  return [...inputs, { run: level.output, from: "", to: boundary }];
}
