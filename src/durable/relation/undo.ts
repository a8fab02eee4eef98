// An *undo* holds the differences between a snapshot of an updating relation and its current rows. It works them out
// from the log since the snapshot, reading each segment once and only so many in one call. The snapshot's pages share
// it. It is only a cache: after a restart it is worked out again.

import { INSERT, Segment, weightOf } from "../../engine/core/segment/segment.ts";
import { END } from "../../engine/core/state.ts";
import type { Clock } from "../platform/clock.ts";
import type { Store } from "../storage/store.ts";
import type { Changelog } from "./changelog.ts";
import type { CurrentRows } from "./current-rows.ts";
import { DifferenceBuffer, type DifferenceIterator, mergeDifferences, SpilledDifferences } from "./differences.ts";
import type { ReadCache } from "./read-cache.ts";

/** One call reads the log for this share of a piece, which leaves the rest for the page. */
const PIECE_SHARE = 0.5;
/** Work of up to this share of a piece is cheaper to repeat than to spill. */
const REPEATABLE_SHARE = 0.05;
/** Units of work: to read a segment and each of its changes, and to spill a difference and compact it later. */
const SEGMENT_UNITS = 10;
const CHANGE_UNITS = 1;
const SPILL_UNITS = 5;
const CHARS_PER_UNIT = 32;
/** An undo's temporary table is dropped once it has not been used for this long. */
const SPILLED_IDLE_MS = 60_000;
/** How many undos with nothing on disk are remembered. That is enough for every subscriber and receiver. */
const MAX_UNSPILLED = 1000;

interface UndoSource {
  readonly log: Changelog;
  readonly current: CurrentRows;
  readonly cache: ReadCache;
}

/** The positions `from` ≤ position < `to` of the snapshot as of the segment `at`. */
interface SnapshotRange {
  readonly at: number;
  readonly from: string;
  readonly to: string;
}

export class Undos {
  readonly #source: UndoSource;
  readonly #store: Store;
  readonly #clock: Clock;
  /** Least recently used first. Each that has spilled has the function that cancels its timer. */
  readonly #undos = new Map<Undo, (() => void) | null>();

  constructor(source: UndoSource, store: Store, clock: Clock) {
    this.#source = source;
    this.#store = store;
    this.#clock = clock;
  }

  /**
   * The differences from the position `from` on, which are complete for the positions that start with `prefix`.
   * Null if there is more of the log to read: the next call goes on with it.
   */
  differences(at: number, from: string, prefix: string): DifferenceIterator | null {
    if (at === this.#source.log.end) return () => undefined;
    const range = { at, from, to: prefix + END };
    const undo = this.#undos.keys().find((kept) => kept.covers(range)) ?? new Undo(this.#source, this.#store, range);
    try {
      const differences = undo.catchUp(from);
      this.#keep(undo);
      return differences;
    } catch (error) {
      this.#drop(undo);
      throw error;
    }
  }

  close(): void {
    for (const undo of this.#undos.keys()) this.#drop(undo);
  }

  #keep(undo: Undo): void {
    this.#forget(undo);
    this.#undos.set(undo, undo.hasSpilled ? this.#clock.setTimer(SPILLED_IDLE_MS, () => this.#drop(undo)) : null);
    if (this.#undos.size <= MAX_UNSPILLED) return;
    const oldest = this.#undos.keys().find((kept) => !kept.hasSpilled && kept !== undo);
    if (oldest !== undefined) this.#drop(oldest);
  }

  #forget(undo: Undo): void {
    this.#undos.get(undo)?.();
    this.#undos.delete(undo);
  }

  #drop(undo: Undo): void {
    this.#forget(undo);
    try {
      undo.drop();
    } catch {
      // The table is then a leftover, which the store drops when it next loads.
    }
  }
}

class Undo {
  readonly #source: UndoSource;
  readonly #store: Store;
  readonly #range: SnapshotRange;
  #spilled: SpilledDifferences | null = null;
  /** The buffer, which is in the cache, has the segments from `#bufferStart` up to `#next`. The earlier are spilled. */
  #bufferStart: number;
  #next: number;
  #wasEvicted = false;

  constructor(source: UndoSource, store: Store, range: SnapshotRange) {
    this.#source = source;
    this.#store = store;
    this.#range = range;
    this.#bufferStart = range.at;
    this.#next = range.at;
  }

  get hasSpilled(): boolean {
    return this.#spilled !== null;
  }

  covers({ at, from, to }: SnapshotRange): boolean {
    return at === this.#range.at && from >= this.#range.from && to <= this.#range.to;
  }

  /** Gives the differences from that position on, or null if it did not reach the end of the log. */
  catchUp(from: string): DifferenceIterator | null {
    const { log, cache } = this.#source;
    const { tuning, meter } = this.#store;
    let buffer = cache.get<DifferenceBuffer>(this) ?? this.#replaceEvictedBuffer();
    let units = 0;
    while (this.#next < log.end && units <= tuning.pieceUnits * PIECE_SHARE) {
      units += this.#readSegment(buffer);
      if (buffer.bytes <= tuning.undoBytes) continue;
      units += this.#spill(buffer);
      buffer = new DifferenceBuffer();
    }
    const isCaughtUp = this.#next === log.end;
    // What was evicted once may be evicted between any two calls, and the undo would then never get further.
    if (this.#wasEvicted && units > tuning.pieceUnits * REPEATABLE_SHARE) {
      units += this.#spill(buffer);
      buffer = new DifferenceBuffer();
    }
    meter.spend(units);
    cache.set(this, buffer, buffer.bytes);
    if (!isCaughtUp) return null;
    const buffered = buffer.iterator(from);
    return this.#spilled === null ? buffered : mergeDifferences(this.#spilled.iterator(from), buffered);
  }

  drop(): void {
    this.#source.cache.delete(this);
    this.#spilled?.drop();
  }

  #replaceEvictedBuffer(): DifferenceBuffer {
    this.#wasEvicted ||= this.#next > this.#bufferStart;
    this.#next = this.#bufferStart;
    return new DifferenceBuffer();
  }

  /** Gives the units of work, as `#spill` does. */
  #readSegment(buffer: DifferenceBuffer): number {
    const { log, current } = this.#source;
    const { from, to } = this.#range;
    const entry = log.entry(this.#next++);
    if (entry.length === 0) return CHANGE_UNITS;
    const { rows, ops } = new Segment(entry.text).changes();
    for (const [i, row] of rows.entries()) {
      const position = current.positionOf(row);
      if (position >= from && position < to) buffer.add(position, row, weightOf(ops?.[i] ?? INSERT));
    }
    return SEGMENT_UNITS + entry.length * CHANGE_UNITS + entry.text.length / CHARS_PER_UNIT;
  }

  #spill(buffer: DifferenceBuffer): number {
    this.#bufferStart = this.#next;
    if (buffer.size === 0) return 0;
    this.#spilled ??= new SpilledDifferences(this.#store);
    this.#spilled.add(buffer);
    return buffer.size * SPILL_UNITS + buffer.bytes / CHARS_PER_UNIT;
  }
}
