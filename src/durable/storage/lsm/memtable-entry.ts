// A key and its value in memory. The memtable is also the row cache, so an entry passes through three stages:
//
//     dirty       written, and not yet packed into text
//     unflushed   packed and journalled, but not yet in a sorted run
//     clean       a cached copy of what the runs hold, which may be evicted
import type { Value } from "../../../engine/core/types/value.ts";

/** `storedChars` after a blind write, which is one that read nothing first. */
export const UNKNOWN_CHARS = -1;

/** The object, its place in a map or list, and the headers of its strings. */
const ENTRY_BYTES = 176;

/** What holds an entry: a value state, or one group of a map state. */
export interface EntryOwner {
  /** What comes before an entry's key on disk. */
  readonly keyPrefix: string;
  /** The state id and the group, or null for a value state. */
  readonly groupPrefix: string | null;
  /** Until it is read, its entries keep only their packed values, which are several times smaller than decoded ones. */
  readonly isRead: boolean;
  /** Drops a deleted entry that needs no tombstone, because no run has its key. */
  forget(entry: MemtableEntry): void;
}

export class MemtableEntry {
  readonly owner: EntryOwner;
  readonly key: string;
  /** Undefined if the key is absent, or the value is held only packed. */
  value: Value | undefined = undefined;
  /** The value as text, or "". Out of date while the entry is dirty. */
  packed = "";
  /** The length of the key's live line in the runs: 0 if there is none, or UNKNOWN_CHARS. */
  storedChars: number;
  /** The length of its unflushed line, negated for a tombstone. 0 if it has none. */
  unflushedChars = 0;
  /** What it counts for in the memory budget. */
  heapBytes = 0;
  isDirty = false;
  recentlyUsed = false;

  constructor(owner: EntryOwner, key: string, storedChars: number) {
    this.owner = owner;
    this.key = key;
    this.storedChars = storedChars;
  }

  get isLive(): boolean {
    return this.value !== undefined || this.packed !== "";
  }

  get isClean(): boolean {
    return this.unflushedChars === 0 && !this.isDirty;
  }

  /** The size of a decoded value is guessed from its length when packed. */
  estimateHeapBytes(packedChars: number): number {
    const hasHeapValue = this.value !== undefined && typeof this.value !== "number";
    const valueBytes = hasHeapValue ? 40 + 2 * packedChars + Math.min(packedChars, 64) : 0;
    // A character takes one byte, or two in a string with any beyond Latin-1. This counts one and a half.
    const stringBytes = ((this.key.length + this.packed.length) * 3) >>> 1;
    return ENTRY_BYTES + stringBytes + valueBytes;
  }
}

export function byKey(a: MemtableEntry, b: MemtableEntry): number {
  return a.key < b.key ? -1 : 1;
}

/** In sorted entries, the position of the first whose key is not below `key`. */
export function seekEntry(entries: readonly MemtableEntry[], key: string): number {
  let low = 0;
  let high = entries.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (entries[middle].key < key) low = middle + 1;
    else high = middle;
  }
  return low;
}
