// All state that is on disk, as one sorted map, and the pace at which it is compacted.
import { END } from "../../../engine/core/state.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { hashKey } from "./bloom.ts";
import { indexLineOf, MergedCursor, RunCursor } from "./cursor.ts";
import {
  compareLine,
  ENTRY,
  FLOOR,
  GROUP_END,
  greaterKey,
  lesserKey,
  seekLine,
  unpackFloor,
  valueAt,
} from "./lines.ts";
import { advanceMerge, boundaryOf, isMerge, type Layer, type Merge, runsOf, startMerge, sum } from "./merge.ts";
import { type Allocation, PAGE_BLOCKS, type Pages } from "./pages.ts";
import { type Run, sectionOf } from "./run.ts";

/**
 * Each character flushed or made garbage pays for merging this many, and one more for every few runs. Merging thus
 * speeds up until it keeps pace, and a large merge is spread thinly rather than slowing a stretch of steps.
 */
const MERGE_RATE = 1;
const RUNS_PER_RATE = 4;
/** Each commit also pays for this part of a section, so that merges end when only a trickle comes. */
const COMMITS_PER_SECTION = 128;
/** A commit does one piece of merging, and more only if earnings pile up beyond this many sections. */
const SAVED_SECTIONS = 16;
/** Earnings are lost in a restart, so with this many runs, merging goes on unpaid. */
const CROWDED_RUNS = 32;
const MAX_SPARE_PAGES = 512;

/** The stored form. */
export interface Manifest {
  readonly layers: Layer[];
  readonly allocation: Allocation;
}

/** The keys that are read from a run. */
interface View {
  readonly run: Run;
  readonly from: string;
  readonly to: string;
}

export class Runs {
  /** Whether the manifest has changed since it was saved. */
  changed = false;
  readonly #pages: Pages;
  readonly #tuning: Tuning;
  readonly #layers: Layer[];
  #views: View[] = [];
  #credit = 0;

  constructor(pages: Pages, tuning: Tuning, manifest: Manifest = { layers: [], allocation: { next: 1, free: [] } }) {
    this.#pages = pages;
    this.#tuning = tuning;
    this.#layers = manifest.layers;
    pages.allocation = manifest.allocation;
    this.#layOut();
  }

  get manifest(): Manifest {
    return { layers: this.#layers, allocation: this.#pages.allocation };
  }

  get isEmpty(): boolean {
    return this.#views.length === 0;
  }

  get liveChars(): number {
    return sum(this.#layers.flatMap(runsOf), "growth");
  }

  /** The packed value, or "" if there is none. `group` is the start of the key, or null for a cell. */
  get(key: string, group: string | null): string {
    const hash = hashKey(key);
    for (const { run, from, to } of this.#views) {
      if (key >= to || key < from) continue;
      const value = this.#find(run, key, hash);
      if (value !== undefined) return value;
      if (group !== null && run.hasFloors && key < this.#floor(run, group)) break;
    }
    return "";
  }

  /** Judges by filters alone. */
  mayHold(key: string): boolean {
    const hash = hashKey(key);
    return this.#views.some(({ run, from, to }) => key < to && key >= from && this.#sectionFor(run, key, hash) >= 0);
  }

  /** The cells with `from` ≤ key < `to`. */
  cells(from: string, to: string): MergedCursor {
    const cursors: RunCursor[] = [];
    for (const [age, view] of this.#views.entries()) {
      const span = { from: greaterKey(from, view.from), to: lesserKey(to, view.to), backward: false, keep: false };
      if (span.from < span.to) cursors.push(new RunCursor(this.#pages, view.run, age, span));
    }
    return new MergedCursor(cursors, false);
  }

  /** A group's entries with `from` ≤ key < `to`. Null if it has none at all. */
  entries(group: string, from: string, to: string, backward: boolean): MergedCursor | null {
    const runs = this.#runsWith(group);
    if (runs.length === 0) return null;
    const cursors: RunCursor[] = [];
    let span = { from: group + ENTRY + from, to: group + ENTRY + to, backward, keep: true };
    for (const [age, run] of runs.entries()) {
      if (span.from >= span.to) break;
      cursors.push(new RunCursor(this.#pages, run, age, span));
      if (run.hasFloors) span = { ...span, from: greaterKey(span.from, this.#floor(run, group)) };
    }
    return new MergedCursor(cursors, backward);
  }

  mayHoldGroup(group: string): boolean {
    return this.#runsWith(group).length > 0;
  }

  /** Adds the newest run. */
  add(run: Run): void {
    if (run.sections.length === 0) return;
    this.#layers.unshift(run);
    this.#credit += (MERGE_RATE + this.#views.length / RUNS_PER_RATE) * (run.chars + Math.max(0, -run.growth));
    this.#afterChange();
  }

  /** Does the merging that has been earned. */
  compact(): void {
    const section = this.#tuning.sectionChars;
    this.#credit += section / COMMITS_PER_SECTION;
    let due = this.#credit >= section || this.#views.length > CROWDED_RUNS;
    // The newest merge is the smallest, and the one whose end saves look-ups soonest.
    for (let merge = this.#layers.find(isMerge); merge !== undefined; merge = this.#layers.find(isMerge)) {
      if (!due) return;
      this.#credit = Math.max(0, this.#credit - this.#advance(merge));
      due = this.#credit > section * SAVED_SECTIONS;
    }
    this.#credit = 0;
  }

  #advance(merge: Merge): number {
    const at = this.#layers.indexOf(merge);
    const oldest = at === this.#layers.length - 1;
    const chars = advanceMerge(this.#pages, this.#tuning, merge, oldest);
    if (merge.after === END) {
      const { output, inputs } = merge;
      output.growth = oldest ? output.chars : sum(inputs, "growth");
      this.#layers.splice(at, 1, ...(output.sections.length > 0 ? [output] : []));
    }
    this.#afterChange();
    return chars;
  }

  #afterChange(): void {
    while (startMerge(this.#layers, this.#tuning));
    this.#layOut();
    const { sectionChars, blockChars } = this.#tuning;
    const spareChars = sectionChars + sum(this.#layers.flatMap(runsOf), "chars");
    this.#pages.release(Math.min(MAX_SPARE_PAGES, Math.ceil(spareChars / (PAGE_BLOCKS * blockChars))));
    this.changed = true;
  }

  #layOut(): void {
    const views = this.#layers.flatMap((layer): View[] => {
      if (!isMerge(layer)) return [{ run: layer, from: "", to: layer.bound }];
      const boundary = boundaryOf(layer);
      const inputs = layer.inputs.map((run) => ({ run, from: boundary, to: run.bound }));
      return [...inputs, { run: layer.output, from: "", to: boundary }];
    });
    this.#views = views.filter(({ run }) => run.sections.length > 0);
  }

  #runsWith(group: string): Run[] {
    const hash = hashKey(group);
    const first = group + FLOOR;
    const last = group + GROUP_END;
    const runs: Run[] = [];
    for (const { run, from, to } of this.#views) {
      if (first >= to || first < from) continue;
      const section = run.sections[sectionOf(run, last)];
      // A section that starts inside the group proves it, and otherwise only this section can hold it.
      if (section && (section.start > first || this.#pages.mayHold(section.head, hash))) runs.push(run);
    }
    return runs;
  }

  /** The key below which the group's entries in older runs are deleted. */
  #floor(run: Run, group: string): string {
    const key = group + FLOOR;
    const value = this.#find(run, key, hashKey(key));
    return value === undefined ? "" : group + ENTRY + unpackFloor(value);
  }

  /** The head page of the section that may hold the key, or -1. */
  #sectionFor(run: Run, key: string, hash: number): number {
    const at = sectionOf(run, key);
    return at >= 0 && this.#pages.mayHold(run.sections[at].head, hash) ? run.sections[at].head : -1;
  }

  #find(run: Run, key: string, hash: number): string | undefined {
    const head = this.#sectionFor(run, key, hash);
    if (head < 0) return undefined;
    const index = this.#pages.index(head);
    const block = this.#pages.block(Number(valueAt(index, indexLineOf(index, key))), true);
    const at = seekLine(block, key);
    return at < block.length && compareLine(block, at, key) === 0 ? valueAt(block, at) : undefined;
  }
}
