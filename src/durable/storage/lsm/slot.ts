// An entry in memory. It is *dirty* from a write until it is packed, then *unflushed* until it is in a run, and
// then *clean*: a cached copy that may be dropped.
import type { Value } from "../../../engine/core/types/value.ts";
import type { Runs } from "./runs.ts";

/** `Slot.stored` after a write that read nothing. */
export const UNKNOWN = -1;

/** The slot, its place in a map or list, and the headers of its strings. */
const SLOT_BYTES = 176;

/** A space of cells, or a group. */
export interface Owner {
  /** What comes before a slot's key on disk. */
  readonly prefix: string;
  /** The space and group, or null for cells. */
  readonly group: string | null;
  /** False while it is only written: a packed value is several times smaller than a decoded one. */
  readonly isRead: boolean;
  /** Drops a deleted slot that hides nothing on disk. */
  forget(slot: Slot): void;
}

export class Slot {
  readonly owner: Owner;
  readonly key: string;
  /** Undefined if it is absent, or only packed. */
  value: Value | undefined = undefined;
  /** The packed value, or "". Out of date while the slot is dirty. */
  text = "";
  /** The length of its live line in the runs: 0 if there is none, or UNKNOWN. */
  stored: number;
  /** The length of its unflushed line, negative for a deletion. 0 if it has none. */
  unflushed = 0;
  /** What it counts for in the budget. */
  bytes = 0;
  dirty = false;
  used = false;

  constructor(owner: Owner, key: string, stored: number) {
    this.owner = owner;
    this.key = key;
    this.stored = stored;
  }

  get isLive(): boolean {
    return this.value !== undefined || this.text !== "";
  }

  get isClean(): boolean {
    return this.unflushed === 0 && !this.dirty;
  }

  /** An estimate, given the length of the packed value. */
  heapBytes(chars: number): number {
    const decoded =
      this.value === undefined || typeof this.value === "number" ? 0 : 40 + 2 * chars + Math.min(chars, 64);
    // A character takes one byte, or two in a string with any beyond Latin-1.
    return SLOT_BYTES + (((this.key.length + this.text.length) * 3) >>> 1) + decoded;
  }
}

export function byKey(a: Slot, b: Slot): number {
  return a.key < b.key ? -1 : 1;
}

/** The position of the first slot whose key is not below this one. */
export function firstFrom(slots: readonly Slot[], key: string): number {
  let low = 0;
  let high = slots.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (slots[middle].key < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

export type LineSink = (key: string, value: string) => void;

/** What the store asks of a space. No slot is dirty during `unflushedLines` or `flush`. */
export interface Space {
  /** Takes a line from the journal. `key` lacks the space's id. */
  replay(key: string, text: string): void;
  unflushedLines(sink: LineSink): void;
  /** Gives the lines for a run, in order, and makes its slots clean. */
  flush(runs: Runs, sink: LineSink): void;
  /** Drops clean slots while `wanted` says so. Unless `all`, those used since the last time stay. */
  evict(all: boolean, wanted: () => boolean): void;
  clear(): void;
}
