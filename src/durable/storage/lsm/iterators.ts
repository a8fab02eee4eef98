// Iterators over the lines of one sorted run, and of several at once.
import { compareLine, lineAfter, lineBefore, seekLine, valueAt } from "./lines.ts";
import { findFile, type SortedRun } from "./manifest.ts";
import type { Pages } from "./pages.ts";

/** In a file's index, the start of the line for the block that would hold the key. The key is not below the file. */
export function seekIndex(index: string, key: string): number {
  const at = seekLine(index, key);
  return at < index.length && compareLine(index, at, key) === 0 ? at : lineBefore(index, at);
}

export interface IteratorOptions {
  readonly lowerBound: string;
  /** Exclusive. */
  readonly upperBound: string;
  readonly backward: boolean;
  /** Whether the blocks that are read go into the block cache. */
  readonly fillCache: boolean;
}

export class RunIterator {
  /** The run's rank among those that are merged. Lower is newer. */
  readonly age: number;
  key = "";
  readonly #pages: Pages;
  readonly #run: SortedRun;
  readonly #options: IteratorOptions;
  /** The current file's position in the run, its index, and where in that the current block is listed. */
  #fileAt: number;
  #index = "";
  #indexAt = 0;
  #block = "";
  /** Where in the block the current line starts and ends. */
  #start = 0;
  #end = 0;

  /** Starts before the first line. */
  constructor(pages: Pages, run: SortedRun, age: number, options: IteratorOptions) {
    this.age = age;
    this.#pages = pages;
    this.#run = run;
    this.#options = options;
    const key = options.backward ? options.upperBound : options.lowerBound;
    this.#fileAt = findFile(run, key);
    if (this.#fileAt < 0) return;
    this.#loadIndex();
    this.#loadBlock(seekIndex(this.#index, key));
    this.#start = seekLine(this.#block, key);
    this.#end = this.#start;
  }

  get line(): string {
    return this.#block.slice(this.#start, this.#end);
  }

  /** Empty for a tombstone. */
  get value(): string {
    return this.#block.slice(this.#start + this.key.length + 1, this.#end - 1);
  }

  get chars(): number {
    return this.#end - this.#start;
  }

  get isTombstone(): boolean {
    return this.chars === this.key.length + 2;
  }

  /** Compares the keys where they lie in the blocks, because V8 leaves compiled code for `<` on sliced strings. */
  compare(other: RunIterator): number {
    const mine = this.#block;
    const theirs = other.#block;
    const shared = Math.min(this.key.length, other.key.length);
    for (let i = 0; i < shared; i++) {
      const difference = mine.charCodeAt(this.#start + i) - theirs.charCodeAt(other.#start + i);
      if (difference !== 0) return difference;
    }
    return this.key.length - other.key.length;
  }

  /** Moves to the next line in its direction. False once it has left its bounds. */
  next(): boolean {
    const { backward, lowerBound, upperBound } = this.#options;
    if (backward) {
      if (this.#start === 0 && !this.#previousBlock()) return false;
      this.#end = this.#start;
      this.#start = lineBefore(this.#block, this.#end);
    } else {
      if (this.#end === this.#block.length && !this.#nextBlock()) return false;
      this.#start = this.#end;
      this.#end = lineAfter(this.#block, this.#start);
    }
    const inBounds = backward
      ? compareLine(this.#block, this.#start, lowerBound) >= 0
      : compareLine(this.#block, this.#start, upperBound) < 0;
    this.key = this.#block.slice(this.#start, this.#block.indexOf("\t", this.#start));
    return inBounds;
  }

  #nextBlock(): boolean {
    let at = lineAfter(this.#index, this.#indexAt);
    if (at === this.#index.length) {
      if (++this.#fileAt >= this.#run.files.length) return false;
      this.#loadIndex();
      at = 0;
    }
    if (compareLine(this.#index, at, this.#options.upperBound) >= 0) return false;
    this.#loadBlock(at);
    this.#end = 0;
    return true;
  }

  #previousBlock(): boolean {
    let at = this.#indexAt;
    if (at === 0) {
      if (--this.#fileAt < 0) return false;
      this.#loadIndex();
      at = this.#index.length;
    }
    this.#loadBlock(lineBefore(this.#index, at));
    this.#start = this.#block.length;
    return true;
  }

  #loadIndex(): void {
    const file = this.#run.files[this.#fileAt];
    this.#index = this.#pages.index(file.headPage);
  }

  #loadBlock(indexAt: number): void {
    this.#indexAt = indexAt;
    this.#block = this.#pages.block(Number(valueAt(this.#index, indexAt)), this.#options.fillCache);
  }
}

/** The lines of several runs in key order, and the versions of one key newest first. */
export class MergingIterator {
  /** Those that have lines left, sorted so that the one with the next line is last. */
  readonly #children: RunIterator[] = [];
  readonly #backward: boolean;
  #current: RunIterator | undefined;

  constructor(children: readonly RunIterator[], backward: boolean) {
    this.#backward = backward;
    for (const child of children) this.#advance(child);
  }

  /** Gives the iterator that is at the next line. It stays there until this is called again. */
  next(): RunIterator | undefined {
    if (this.#current !== undefined) this.#advance(this.#current);
    this.#current = this.#children.pop();
    return this.#current;
  }

  /** Like `next`, but skips older versions. */
  nextKey(): RunIterator | undefined {
    const previousKey = this.#current?.key;
    let child = this.next();
    while (child !== undefined && child.key === previousKey) child = this.next();
    return child;
  }

  /** Like `nextKey`, but skips tombstones too. */
  nextLive(): RunIterator | undefined {
    let child = this.nextKey();
    while (child?.isTombstone) child = this.nextKey();
    return child;
  }

  #advance(child: RunIterator): void {
    if (!child.next()) return;
    const children = this.#children;
    let at = children.length;
    for (; at > 0 && this.#precedes(children[at - 1], child); at--) children[at] = children[at - 1];
    children[at] = child;
  }

  #precedes(a: RunIterator, b: RunIterator): boolean {
    const order = a.compare(b);
    if (order === 0) return a.age < b.age;
    return this.#backward ? order > 0 : order < 0;
  }
}
