// Collects changes and the watermarks between them, in the form that a segment takes. Both a table and a query's
// result build their changelog with it.

import type { Changes, DeleteTime, RowKind } from "../core/segment/segment.ts";
import { DELETE, INSERT, UPDATE_AFTER, UPDATE_BEFORE } from "../core/segment/segment.ts";
import type { Row } from "../core/types/value.ts";

export class ChangelogBuilder {
  #rows: Row[] = [];
  /** Null while every row is an insert, so that an append-only changelog pays nothing for it. */
  #ops: RowKind[] | null = null;
  #watermarks: number[] = [];
  #deleteTimes: DeleteTime[] = [];
  #watermark: number;

  /** `watermark` is where the changelog stands already. */
  constructor(watermark: number) {
    this.#watermark = watermark;
  }

  get watermark(): number {
    return this.#watermark;
  }

  get rowCount(): number {
    return this.#rows.length;
  }

  get isEmpty(): boolean {
    return this.#rows.length === 0 && this.#watermarks.length === 0;
  }

  add(op: RowKind, row: Row): void {
    if (op !== INSERT) this.#ops ??= this.#rows.map((): RowKind => INSERT);
    this.#ops?.push(op);
    this.#rows.push(row);
  }

  /** Gives the delete that was added last an event time of its own. */
  setDeleteTime(time: number): void {
    this.#deleteTimes.push([this.#rows.length - 1, time]);
  }

  /** Raises the watermark after the rows so far. One that does not rise is left out. */
  advance(watermark: number): void {
    if (watermark <= this.#watermark) return;
    this.#watermark = watermark;
    const pairs = this.#watermarks;
    const noRowSinceLast = pairs.length > 0 && pairs[pairs.length - 2] === this.#rows.length;
    if (noRowSinceLast) pairs[pairs.length - 1] = watermark;
    else pairs.push(this.#rows.length, watermark);
  }

  /** Gives all that was added, and starts anew. */
  build(idle: boolean, chars?: number): Changes {
    const changes = {
      rows: this.#rows,
      ops: this.#ops,
      watermarks: this.#watermarks,
      idle,
      deleteTimes: this.#deleteTimes,
      chars,
    };
    this.#rows = [];
    this.#ops = null;
    this.#watermarks = [];
    this.#deleteTimes = [];
    return changes;
  }
}

/** Calls `emit` with the changes that take a key from one row to another: +I, -D, or -U directly followed by +U. */
export function emitUpsert(
  before: Row | undefined,
  after: Row | undefined,
  emit: (op: RowKind, row: Row) => void,
): void {
  if (before) emit(after ? UPDATE_BEFORE : DELETE, before);
  if (after) emit(before ? UPDATE_AFTER : INSERT, after);
}
