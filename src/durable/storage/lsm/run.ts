// A run is sorted lines that never change, cut into sections, pages and blocks. Each section has a head page with
// its filter and its index, which is lines of `separator TAB block address`.
import { END } from "../../../engine/core/state.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { detached } from "../pieces.ts";
import { FilterBuilder } from "./bloom.ts";
import { groupOf, isFloor, line, separator } from "./lines.ts";
import { PAGE_BLOCKS, type Pages } from "./pages.ts";

const BOUND_CHARS = 64;

export interface Section {
  /** Not above its first key, and above every key of the section before. */
  readonly start: string;
  readonly head: number;
}

export interface Run {
  readonly sections: Section[];
  /** Above every key, and above all of its last group, where a floor can reach beyond the last key. */
  bound: string;
  chars: number;
  /** By how much it changed the size of the live state. An estimate, except in the oldest run. */
  growth: number;
  hasFloors: boolean;
}

export function emptyRun(): Run {
  return { sections: [], bound: "", chars: 0, growth: 0, hasFloors: false };
}

/** The last section that starts at or below the key, or -1. */
export function sectionOf({ sections }: Run, key: string): number {
  let low = 0;
  let high = sections.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sections[middle].start <= key) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

type Sizes = Pick<Tuning, "blockChars" | "sectionChars" | "filterShare">;

function sizesFor(tuning: Tuning, runChars: number): Sizes {
  return {
    blockChars: runChars < tuning.largeRunChars ? tuning.blockChars : tuning.blockChars / 2,
    sectionChars: tuning.sectionChars,
    filterShare: runChars < tuning.hugeRunChars ? 1 : tuning.filterShare,
  };
}

/** Adds sections to a run. Keys must rise, starting above `after`. */
export class RunWriter {
  readonly #pages: Pages;
  readonly #sizes: Sizes;
  readonly #run: Run;
  #lastKey: string;
  #block = "";
  #blocks: string[] = [];
  #separators: string[] = [];
  #start: string | null = null;
  #sectionChars = 0;
  #index = "";
  #owned: number[] = [];
  #filter = new FilterBuilder();

  /** `runChars` is about how large the run will be in the end. */
  constructor(pages: Pages, tuning: Tuning, run: Run, runChars: number, after = "") {
    this.#pages = pages;
    this.#sizes = sizesFor(tuning, runChars);
    this.#run = run;
    this.#lastKey = after;
  }

  /** `text` is the key's whole line. */
  add(key: string, text: string): void {
    if (this.#block === "") {
      const start = separator(this.#lastKey, key);
      this.#separators.push(start);
      this.#start ??= detached(start);
    }
    this.#lastKey = key;
    this.#filter.add(key);
    if (isFloor(key)) this.#run.hasFloors = true;
    this.#block += text;
    if (this.#block.length < this.#sizes.blockChars) return;
    this.#endBlock();
    if (this.#blocks.length < PAGE_BLOCKS) return;
    this.#endPage();
    if (this.#sectionChars >= this.#sizes.sectionChars) this.endSection();
  }

  endSection(): void {
    if (this.#start === null) return;
    if (this.#block !== "") this.#endBlock();
    if (this.#blocks.length > 0) this.#endPage();
    const filter = this.#filter.build(this.#sectionChars * this.#sizes.filterShare);
    const head = this.#pages.writeHead(filter, this.#index, this.#owned);
    this.#run.sections.push({ start: this.#start, head });
    this.#run.bound = detached(groupOf(this.#lastKey).slice(0, BOUND_CHARS)) + END;
    this.#start = null;
    this.#sectionChars = 0;
    this.#index = "";
    this.#owned = [];
    this.#filter = new FilterBuilder();
  }

  #endBlock(): void {
    this.#run.chars += this.#block.length;
    this.#sectionChars += this.#block.length;
    this.#blocks.push(this.#block);
    this.#block = "";
  }

  #endPage(): void {
    const id = this.#pages.write(this.#blocks, this.#owned);
    for (const [column, start] of this.#separators.entries()) {
      this.#index += line(start, String(id * PAGE_BLOCKS + column));
    }
    this.#blocks = [];
    this.#separators = [];
  }
}
