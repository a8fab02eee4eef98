// The SQLite rows that hold runs. A page is one row of 16 blocks, a column each: a write is billed once for all of
// them, and a read fetches only one. A freed page is overwritten later rather than deleted now.

import type { Sql, SqlValue } from "../../platform/sql.ts";
import { pieces } from "../pieces.ts";
import { mayHold } from "./bloom.ts";
import { ClockCache } from "./clock-cache.ts";

export const PAGE_BLOCKS = 16;

const COLUMNS = Array.from({ length: PAGE_BLOCKS }, (_, i) => `b${i}`);
const HEAD = { filter: 0, index: 1, pages: 2 };
/** A longer block lies in pages of its own, and its column holds this mark and their ids. */
const INLINE_CHARS = 32 * 1024;
const ELSEWHERE = "@";
/** Where not all filters fit, reading one costs more than the block it would save, so only some misses do. */
const MISSES_PER_FILTER = 16;

export function createPageTable(sql: Sql, table: string): void {
  sql.exec(`CREATE TABLE IF NOT EXISTS ${table} (id INTEGER PRIMARY KEY, ${COLUMNS.join(", ")})`);
}

export interface Allocation {
  next: number;
  free: number[];
}

export class Pages {
  allocation: Allocation = { next: 1, free: [] };
  readonly #sql: Sql;
  readonly #table: string;
  readonly #reads: string[];
  readonly #write: string;
  readonly #filters = new ClockCache<Uint8Array>();
  readonly #indexes = new ClockCache<string>();
  readonly #blocks = new ClockCache<string>();
  #filterMisses = 0;

  constructor(sql: Sql, table: string) {
    this.#sql = sql;
    this.#table = table;
    this.#reads = COLUMNS.map((column) => `SELECT ${column} FROM ${table} WHERE id = ?`);
    this.#write = `REPLACE INTO ${table} VALUES (?${", ?".repeat(PAGE_BLOCKS)})`;
  }

  get heapBytes(): number {
    return this.#filters.bytes + this.#indexes.bytes + this.#blocks.bytes;
  }

  /** Sizes the caches for an object that may hold this much in all. */
  resize(share: number): void {
    this.#filters.resize(share * 0.55);
    this.#indexes.resize(share * 0.12);
    this.#blocks.resize(share * 0.04);
  }

  /** `address` is the page's id × 16 + the column. A scan does not `keep` blocks, since it would push out all others. */
  block(address: number, keep: boolean): string {
    const cached = this.#blocks.get(address);
    if (cached !== undefined) return cached;
    const block = this.#text(Math.floor(address / PAGE_BLOCKS), address % PAGE_BLOCKS);
    return keep ? this.#blocks.add(address, block, block.length) : block;
  }

  index(head: number): string {
    const cached = this.#indexes.get(head);
    if (cached !== undefined) return cached;
    const index = this.#text(head, HEAD.index);
    return this.#indexes.add(head, index, index.length);
  }

  /** False only if the section with this head page has no key of this hash. */
  mayHold(head: number, hash: number): boolean {
    let filter = this.#filters.get(head);
    if (filter === undefined) {
      if (this.#filters.crowded && ++this.#filterMisses % MISSES_PER_FILTER !== 0) return true;
      filter = new Uint8Array(this.#read<ArrayBuffer>(head, HEAD.filter));
      this.#filters.add(head, filter, filter.length);
    }
    return mayHold(filter, hash);
  }

  /** Writes a page and gives its id. That, and the ids of any pages for long blocks, are added to `owned`. */
  write(blocks: readonly string[], owned: number[]): number {
    const columns = blocks.map((block) => this.#placed(block, owned));
    return this.#insert(columns, owned);
  }

  /** Writes the page that stands for a section: its filter, its index and the list of its other pages. */
  writeHead(filter: ArrayBuffer, index: string, owned: number[]): number {
    const placed = this.#placed(index, owned);
    return this.#insert([filter, placed, JSON.stringify(owned)], []);
  }

  pagesOf(head: number): number[] {
    return [...(JSON.parse(this.#read<string>(head, HEAD.pages)) as number[]), head];
  }

  free(head: number): void {
    this.#filters.delete(head);
    this.#indexes.delete(head);
    for (const id of this.pagesOf(head)) {
      for (let column = 0; column < PAGE_BLOCKS; column++) this.#blocks.delete(id * PAGE_BLOCKS + column);
      this.allocation.free.push(id);
    }
  }

  /** Deletes all free pages but `spare`. */
  release(spare: number): void {
    for (const id of this.allocation.free.splice(spare)) this.#sql.exec(`DELETE FROM ${this.#table} WHERE id = ?`, id);
  }

  #placed(text: string, owned: number[]): string {
    return text.length <= INLINE_CHARS ? text : ELSEWHERE + pieces(text).map((piece) => this.#insert([piece], owned));
  }

  #insert(columns: readonly SqlValue[], owned: number[]): number {
    const id = this.allocation.free.pop() ?? this.allocation.next++;
    this.#sql.exec(this.#write, id, ...COLUMNS.map((_, i) => columns[i] ?? null));
    owned.push(id);
    return id;
  }

  #text(id: number, column: number): string {
    const text = this.#read<string>(id, column);
    if (!text.startsWith(ELSEWHERE)) return text;
    const ids = text.slice(1).split(",");
    return ids.map((piece) => this.#read<string>(Number(piece), 0)).join("");
  }

  #read<T extends SqlValue>(id: number, column: number): T {
    return this.#sql.exec<[T]>(this.#reads[column], id)[0][0];
  }
}
