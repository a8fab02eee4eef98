// The SQLite rows that hold SST files, and the caches in front of them. A *page* is one row of 16 blocks, a column
// each: a write is billed once for all of them, and a read fetches only one. A delete is billed like a write, so a
// freed page is kept to be overwritten.
//
// A commit never overwrites a page that the last manifest names, not even one that it has freed. So a commit can take
// several transactions, and the old manifest stays whole until the last one replaces it.

import type { Sql, SqlValue } from "../../platform/sql.ts";
import { deleteRange } from "../delete-range.ts";
import type { Statements } from "../metered-sql.ts";
import { pieces } from "../pieces.ts";
import { mayContain } from "./bloom.ts";
import { ClockCache } from "./clock-cache.ts";
import type { PageAllocation } from "./manifest.ts";

export const PAGE_BLOCKS = 16;

const COLUMNS = Array.from({ length: PAGE_BLOCKS }, (_, i) => `b${i}`);
/** What the columns of a file's head page hold. */
const HEAD_COLUMNS = { filter: 0, index: 1, pages: 2 };
/** A longer block lies in overflow pages of its own, and its column holds this mark and their ids. */
const MAX_INLINE_CHARS = 32 * 1024;
const OVERFLOW_MARK = "@";
/**
 * When not all filters fit in the cache, reading one costs more than the block that it may save. So only one cache
 * miss in this many reads the filter.
 */
const MISSES_PER_FILTER = 16;
/** The most that one call deletes. */
const MAX_DELETED_PAGES = 1024;

export function createPageTable(sql: Sql, table: string): void {
  sql.exec(`CREATE TABLE IF NOT EXISTS ${table} (id INTEGER PRIMARY KEY, ${COLUMNS.join(", ")})`);
}

export class Pages {
  readonly #sql: Statements;
  readonly #table: string;
  readonly #selectColumn: string[];
  readonly #replacePage: string;
  readonly #filterCache = new ClockCache<Uint8Array>();
  readonly #indexCache = new ClockCache<string>();
  readonly #blockCache = new ClockCache<string>();
  #filterMisses = 0;
  #allocation: PageAllocation = { next: 1, free: [] };
  /** The pages that this commit has written. */
  readonly #written = new Set<number>();
  /** The other pages that it has freed. They can be used again once it has ended. */
  #retired: number[] = [];

  constructor(sql: Statements, table: string) {
    this.#sql = sql;
    this.#table = table;
    this.#selectColumn = COLUMNS.map((column) => `SELECT ${column} FROM ${table} WHERE id = ?`);
    this.#replacePage = `REPLACE INTO ${table} VALUES (?${", ?".repeat(PAGE_BLOCKS)})`;
  }

  get heapBytes(): number {
    return this.#filterCache.bytes + this.#indexCache.bytes + this.#blockCache.bytes;
  }

  get allocation(): PageAllocation {
    return this.#allocation;
  }

  open(allocation: PageAllocation): void {
    this.#allocation = allocation;
    this.#written.clear();
    this.#retired = [];
  }

  /** Call it just before the manifest is saved. */
  endCommit(): void {
    this.open({ ...this.#allocation, free: this.#allocation.free.concat(this.#retired) });
  }

  /** Sizes the caches for an object that may hold this much in all. */
  resizeCaches(share: number): void {
    this.#filterCache.resize(share * 0.55);
    this.#indexCache.resize(share * 0.12);
    this.#blockCache.resize(share * 0.04);
  }

  /** `address` is the page's id × 16 + the column. A scan does not `fillCache`, since it would push out all else. */
  block(address: number, fillCache: boolean): string {
    const cached = this.#blockCache.get(address);
    if (cached !== undefined) return cached;
    const block = this.#readText(Math.floor(address / PAGE_BLOCKS), address % PAGE_BLOCKS);
    return fillCache ? this.#blockCache.add(address, block, block.length) : block;
  }

  index(headPage: number): string {
    const cached = this.#indexCache.get(headPage);
    if (cached !== undefined) return cached;
    const index = this.#readText(headPage, HEAD_COLUMNS.index);
    return this.#indexCache.add(headPage, index, index.length);
  }

  /** False only if the file with this head page has no key of this hash. */
  mayContain(headPage: number, hash: number): boolean {
    let filter = this.#filterCache.get(headPage);
    if (filter === undefined) {
      if (this.#filterCache.isNearlyFull && ++this.#filterMisses % MISSES_PER_FILTER !== 0) return true;
      filter = new Uint8Array(this.#read<ArrayBuffer>(headPage, HEAD_COLUMNS.filter));
      this.#filterCache.add(headPage, filter, filter.length);
    }
    return mayContain(filter, hash);
  }

  /** Writes a page and gives its id. That, and the ids of any overflow pages, are added to `filePages`. */
  writeDataPage(blocks: readonly string[], filePages: number[]): number {
    const columns = blocks.map((block) => this.#inlineOrOverflow(block, filePages));
    return this.#insert(columns, filePages);
  }

  /** Writes the page that stands for a file: its filter, its index and the list of its other pages. */
  writeHeadPage(filter: ArrayBuffer, index: string, filePages: number[]): number {
    const indexColumn = this.#inlineOrOverflow(index, filePages);
    return this.#insert([filter, indexColumn, JSON.stringify(filePages)], []);
  }

  /** All pages of a file. */
  pagesOf(headPage: number): number[] {
    const others: number[] = JSON.parse(this.#read<string>(headPage, HEAD_COLUMNS.pages));
    return [...others, headPage];
  }

  freeFile(headPage: number): void {
    this.#filterCache.delete(headPage);
    this.#indexCache.delete(headPage);
    for (const id of this.pagesOf(headPage)) {
      for (let column = 0; column < PAGE_BLOCKS; column++) this.#blockCache.delete(id * PAGE_BLOCKS + column);
      (this.#written.has(id) ? this.#allocation.free : this.#retired).push(id);
    }
  }

  /** Deletes free pages beyond `spare`. */
  deleteFreePages(spare: number): void {
    const surplus = this.#allocation.free.splice(spare, MAX_DELETED_PAGES);
    for (const id of surplus) this.#sql.exec(`DELETE FROM ${this.#table} WHERE id = ?`, id);
  }

  /** Deletes some of the pages that a commit wrote before it was rolled back. False if there were none. */
  deleteLeftovers(): boolean {
    return deleteRange(this.#sql, this.#table, this.#allocation.next, Number.MAX_SAFE_INTEGER);
  }

  #inlineOrOverflow(text: string, filePages: number[]): string {
    if (text.length <= MAX_INLINE_CHARS) return text;
    const ids = pieces(text).map((piece) => this.#insert([piece], filePages));
    return OVERFLOW_MARK + ids.join(",");
  }

  #insert(columns: readonly SqlValue[], filePages: number[]): number {
    const id = this.#allocation.free.pop() ?? this.#allocation.next++;
    this.#written.add(id);
    this.#sql.exec(this.#replacePage, id, ...COLUMNS.map((_, i) => columns[i] ?? null));
    filePages.push(id);
    return id;
  }

  #readText(id: number, column: number): string {
    const text = this.#read<string>(id, column);
    if (!text.startsWith(OVERFLOW_MARK)) return text;
    const ids = text.slice(1).split(",");
    return ids.map((overflowId) => this.#read<string>(Number(overflowId), 0)).join("");
  }

  #read<T extends SqlValue>(id: number, column: number): T {
    return this.#sql.exec<[T]>(this.#selectColumn[column], id)[0][0];
  }
}
