// Writes sorted lines as a run: lines fill blocks, blocks fill pages, and pages fill SST files. A file's index is
// itself lines, one for each block: `separator TAB block address`.
import { END } from "../../../engine/core/state.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { detached } from "../pieces.ts";
import { FilterBuilder } from "./bloom.ts";
import { isRangeTombstone, line, prefixOf, shortestSeparator } from "./lines.ts";
import type { SortedRun } from "./manifest.ts";
import { PAGE_BLOCKS, type Pages } from "./pages.ts";

/** A run's upper bound is in the manifest, so it holds only the start of a long key. */
const BOUND_CHARS = 64;

export class RunWriter {
  readonly #pages: Pages;
  readonly #run: SortedRun;
  readonly #targetBlockChars: number;
  readonly #targetFileChars: number;
  readonly #filterShare: number;
  #lastKey: string;
  #block = "";
  // The page being filled: its finished blocks, and the separator that each block starts at.
  #blocks: string[] = [];
  #separators: string[] = [];
  // The file being filled. Its lower bound is null until it has a line.
  #fileLowerBound: string | null = null;
  #fileChars = 0;
  #filePages: number[] = [];
  #index = "";
  #filter = new FilterBuilder();

  /** Adds files to `run`, which will be about `expectedChars` long in the end. Keys must rise from above `lastKey`. */
  constructor(pages: Pages, tuning: Tuning, run: SortedRun, expectedChars: number, lastKey = "") {
    this.#pages = pages;
    this.#run = run;
    this.#targetBlockChars = expectedChars < tuning.largeRunChars ? tuning.blockChars : tuning.blockChars / 2;
    this.#targetFileChars = tuning.sstFileChars;
    this.#filterShare = expectedChars < tuning.hugeRunChars ? 1 : tuning.filterShare;
    this.#lastKey = lastKey;
  }

  add(key: string, wholeLine: string): void {
    if (this.#block === "") {
      const separator = shortestSeparator(this.#lastKey, key);
      this.#separators.push(separator);
      this.#fileLowerBound ??= detached(separator);
    }
    this.#lastKey = key;
    this.#filter.add(key);
    if (isRangeTombstone(key)) this.#run.hasRangeTombstones = true;
    this.#block += wholeLine;
    if (this.#block.length < this.#targetBlockChars) return;
    this.#finishBlock();
    if (this.#blocks.length < PAGE_BLOCKS) return;
    this.#finishPage();
    if (this.#fileChars >= this.#targetFileChars) this.finishFile();
  }

  finishFile(): void {
    if (this.#fileLowerBound === null) return;
    if (this.#block !== "") this.#finishBlock();
    if (this.#blocks.length > 0) this.#finishPage();
    const filter = this.#filter.build(this.#fileChars * this.#filterShare);
    const headPage = this.#pages.writeHeadPage(filter, this.#index, this.#filePages);
    this.#run.files.push({ lowerBound: this.#fileLowerBound, headPage });
    this.#run.upperBound = detached(prefixOf(this.#lastKey).slice(0, BOUND_CHARS)) + END;
    this.#fileLowerBound = null;
    this.#fileChars = 0;
    this.#filePages = [];
    this.#index = "";
    this.#filter = new FilterBuilder();
  }

  #finishBlock(): void {
    this.#run.chars += this.#block.length;
    this.#fileChars += this.#block.length;
    this.#blocks.push(this.#block);
    this.#block = "";
  }

  #finishPage(): void {
    const id = this.#pages.writeDataPage(this.#blocks, this.#filePages);
    for (const [column, separator] of this.#separators.entries()) {
      this.#index += line(separator, String(id * PAGE_BLOCKS + column));
    }
    this.#blocks = [];
    this.#separators = [];
  }
}
