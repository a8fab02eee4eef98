// Walks over the lines of one run, and of several at once.
import { compareLine, lineAfter, lineBefore, seekLine, valueAt } from "./lines.ts";
import type { Pages } from "./pages.ts";
import { type Run, sectionOf } from "./run.ts";

/** Where in an index the block is listed that would hold the key. The key is not below the section's start. */
export function indexLineOf(index: string, key: string): number {
  const at = seekLine(index, key);
  return at < index.length && compareLine(index, at, key) === 0 ? at : lineBefore(index, at);
}

export interface Span {
  readonly from: string;
  /** Exclusive. */
  readonly to: string;
  readonly backward: boolean;
  /** Whether the blocks are worth caching. */
  readonly keep: boolean;
}

export class RunCursor {
  /** Lower is newer. */
  readonly age: number;
  key = "";
  readonly #pages: Pages;
  readonly #run: Run;
  readonly #span: Span;
  #section: number;
  #index = "";
  #indexAt = 0;
  #block = "";
  /** The current line is from `start` to `end`. */
  #start = 0;
  #end = 0;

  /** Starts before the first line. */
  constructor(pages: Pages, run: Run, age: number, span: Span) {
    this.age = age;
    this.#pages = pages;
    this.#run = run;
    this.#span = span;
    const key = span.backward ? span.to : span.from;
    this.#section = sectionOf(run, key);
    if (this.#section < 0) return;
    this.#index = pages.index(run.sections[this.#section].head);
    this.#load(indexLineOf(this.#index, key));
    this.#start = seekLine(this.#block, key);
    this.#end = this.#start;
  }

  get line(): string {
    return this.#block.slice(this.#start, this.#end);
  }

  /** Empty for a deletion. */
  get value(): string {
    return this.#block.slice(this.#start + this.key.length + 1, this.#end - 1);
  }

  get chars(): number {
    return this.#end - this.#start;
  }

  get deleted(): boolean {
    return this.chars === this.key.length + 2;
  }

  /** Compares in the blocks, since `<` on slices leaves compiled code. */
  compare(other: RunCursor): number {
    const mine = this.#block;
    const theirs = other.#block;
    const shared = Math.min(this.key.length, other.key.length);
    for (let i = 0; i < shared; i++) {
      const difference = mine.charCodeAt(this.#start + i) - theirs.charCodeAt(other.#start + i);
      if (difference !== 0) return difference;
    }
    return this.key.length - other.key.length;
  }

  /** Moves one line on. False once the span has ended. */
  step(): boolean {
    const { backward, from, to } = this.#span;
    if (backward) {
      if (this.#start === 0 && !this.#blockBefore()) return false;
      this.#end = this.#start;
      this.#start = lineBefore(this.#block, this.#end);
    } else {
      if (this.#end === this.#block.length && !this.#blockAfter()) return false;
      this.#start = this.#end;
      this.#end = lineAfter(this.#block, this.#start);
    }
    const inside = backward
      ? compareLine(this.#block, this.#start, from) >= 0
      : compareLine(this.#block, this.#start, to) < 0;
    this.key = this.#block.slice(this.#start, this.#block.indexOf("\t", this.#start));
    return inside;
  }

  #blockAfter(): boolean {
    let at = lineAfter(this.#index, this.#indexAt);
    if (at === this.#index.length) {
      const section = this.#run.sections[++this.#section];
      if (section === undefined) return false;
      this.#index = this.#pages.index(section.head);
      at = 0;
    }
    if (compareLine(this.#index, at, this.#span.to) >= 0) return false;
    this.#load(at);
    this.#end = 0;
    return true;
  }

  #blockBefore(): boolean {
    let at = this.#indexAt;
    if (at === 0) {
      if (--this.#section < 0) return false;
      this.#index = this.#pages.index(this.#run.sections[this.#section].head);
      at = this.#index.length;
    }
    this.#load(lineBefore(this.#index, at));
    this.#start = this.#block.length;
    return true;
  }

  #load(indexAt: number): void {
    this.#indexAt = indexAt;
    this.#block = this.#pages.block(Number(valueAt(this.#index, indexAt)), this.#span.keep);
  }
}

/** The lines of several runs in key order, and for one key, newest first. */
export class MergedCursor {
  /** Sorted, with the next line last. */
  readonly #cursors: RunCursor[] = [];
  readonly #backward: boolean;
  #current: RunCursor | undefined;

  constructor(cursors: readonly RunCursor[], backward: boolean) {
    this.#backward = backward;
    for (const cursor of cursors) this.#advance(cursor);
  }

  /** The cursor that is at the next line, until this is called again. */
  next(): RunCursor | undefined {
    if (this.#current !== undefined) this.#advance(this.#current);
    this.#current = this.#cursors.pop();
    return this.#current;
  }

  /** Skips older versions and deletions. Do not mix it with `next`. */
  nextLive(): RunCursor | undefined {
    let passed = this.#current?.key;
    for (let cursor = this.next(); cursor !== undefined; cursor = this.next()) {
      if (cursor.key !== passed && !cursor.deleted) return cursor;
      passed = cursor.key;
    }
    return undefined;
  }

  #advance(cursor: RunCursor): void {
    if (!cursor.step()) return;
    const cursors = this.#cursors;
    let at = cursors.length;
    for (; at > 0 && this.#precedes(cursors[at - 1], cursor); at--) cursors[at] = cursors[at - 1];
    cursors[at] = cursor;
  }

  #precedes(a: RunCursor, b: RunCursor): boolean {
    const order = a.compare(b);
    return order === 0 ? a.age < b.age : order < 0 !== this.#backward;
  }
}
