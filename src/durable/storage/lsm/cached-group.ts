// What memory holds of one group of a map state: its live entries in order, its unflushed tombstones, and the key
// ranges in which the disk has nothing to add. The tombstones are kept apart so that a range read never steps over one.
import { END, type StateEntry, successor } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { detached } from "../pieces.ts";
import { ALL_CACHED, type CachedRanges, cachedDownTo, cachedUpTo, NONE_CACHED, withRange } from "./cached-ranges.ts";
import { GROUP_ENTRY, lesserKey, packTombstoneEnd, RANGE_TOMBSTONE } from "./lines.ts";
import type { LineSink } from "./lsm-state.ts";
import type { Memtable } from "./memtable.ts";
import { byKey, type EntryOwner, MemtableEntry, UNKNOWN_CHARS } from "./memtable-entry.ts";
import { MAX_RANGE_BYTES, SortedEntries } from "./sorted-entries.ts";
import type { SortedRuns } from "./sorted-runs.ts";

/** What a group needs of its map state. */
export interface GroupContext {
  readonly statePrefix: string;
  readonly memtable: Memtable;
  readonly tuning: Tuning;
  runs(): SortedRuns;
  /** The group has no entry or tombstone left in memory. */
  onGroupEmptied(group: CachedGroup): void;
}

export class CachedGroup extends SortedEntries implements EntryOwner {
  readonly name: string;
  readonly keyPrefix: string;
  isRead = false;
  recentlyUsed = false;
  /** Whether any entry may be dirty or unflushed. */
  isWritten = false;
  readonly #context: GroupContext;
  #cached: CachedRanges;
  #tombstones: Map<string, MemtableEntry> | null = null;

  constructor(context: GroupContext, name: string, cached: CachedRanges) {
    super();
    this.name = name;
    this.keyPrefix = context.statePrefix + name + GROUP_ENTRY;
    this.#cached = cached;
    this.#context = context;
  }

  get groupPrefix(): string {
    return this.#context.statePrefix + this.name;
  }

  get isEmpty(): boolean {
    return this.leaves.length === 0 && !this.#tombstones?.size;
  }

  get(key: string): Value | undefined {
    const { memtable } = this.#context;
    const entry = this.find(key);
    if (entry !== undefined) return entry.value === undefined ? memtable.decode(entry) : entry.value;
    if (this.#isCached(key) || this.#tombstones?.has(key)) return undefined;
    const packed = this.#context.runs().get(this.keyPrefix + key, this.groupPrefix);
    return packed === "" ? undefined : this.#addClean(key, packed).value;
  }

  /** Takes a decoded value, or else a packed one. */
  put(key: string, value: Value | undefined, packed: string): void {
    let entry = this.find(key);
    if (entry === undefined) {
      entry = this.#tombstones?.get(key);
      if (entry === undefined) entry = new MemtableEntry(this, key, this.#isCached(key) ? 0 : UNKNOWN_CHARS);
      else this.#tombstones?.delete(key);
      this.insert(entry);
    }
    this.#write(entry, value, packed);
  }

  delete(key: string): void {
    let entry = this.remove(key);
    if (entry === undefined) {
      if (this.#isCached(key) || this.#tombstones?.has(key)) return;
      entry = new MemtableEntry(this, key, UNKNOWN_CHARS);
    }
    if (entry.storedChars !== 0) {
      this.#tombstones ??= new Map();
      this.#tombstones.set(key, entry);
    }
    this.#write(entry, undefined, "");
  }

  /** Answers from memory, after loading from disk until the cached range holds the answer. */
  range(from: string, to: string, limit: number, backward: boolean): StateEntry<Value>[] {
    const { memtable } = this.#context;
    if (this.#cached === ALL_CACHED) {
      return backward ? this.backward(from, to, limit, memtable) : this.forward(from, to, limit, memtable);
    }
    let mayLoad = true;
    for (;;) {
      const edge = backward ? cachedDownTo(this.#cached, to) : cachedUpTo(this.#cached, from);
      const isWhole = backward ? edge <= from : edge >= to;
      const entries = backward
        ? this.backward(isWhole ? from : edge, to, limit, memtable)
        : this.forward(from, isWhole ? to : edge, limit, memtable);
      if (isWhole || entries.length >= limit || !mayLoad) return entries;
      mayLoad = this.#load(edge, backward ? from : to, limit - entries.length, backward);
    }
  }

  /** `delete` has already taken the entry out of the list. */
  forget(): void {
    if (this.isEmpty) this.#context.onGroupEmptied(this);
  }

  /** In order, tombstones included. */
  unflushedEntries(): MemtableEntry[] {
    const entries: MemtableEntry[] = [];
    for (const leaf of this.leaves) for (const entry of leaf) if (!entry.isClean) entries.push(entry);
    return this.#tombstones?.size ? [...entries, ...this.#tombstones.values()].sort(byKey) : entries;
  }

  flush(runs: SortedRuns, sink: LineSink): void {
    const { memtable } = this.#context;
    const entries = this.unflushedEntries();
    const tombstoneEnd = this.#rangeTombstoneEnd(entries);
    if (tombstoneEnd !== "") sink(this.groupPrefix + RANGE_TOMBSTONE, packTombstoneEnd(tombstoneEnd));
    for (const entry of entries) {
      if (entry.key >= tombstoneEnd) memtable.flush(entry, runs, sink);
      if (!entry.isLive) memtable.heapBytes -= entry.heapBytes;
    }
    this.#tombstones = null;
    this.isWritten = false;
  }

  evictCleanEntries(): void {
    const emptyBelow = this.#emptyBelow();
    let freedBytes = 0;
    this.retain((entry) => {
      if (entry.isClean) freedBytes += entry.heapBytes;
      return !entry.isClean;
    });
    if (freedBytes > 0) this.#cached = emptyBelow === "" ? NONE_CACHED : ["", emptyBelow];
    this.#context.memtable.heapBytes -= freedBytes;
  }

  /**
   * A queue deletes from its front, and each later read would step over those tombstones. So when there are enough of
   * them, they are flushed as one range tombstone. Gives the key that it ends below, or "" for none.
   */
  #rangeTombstoneEnd(unflushed: readonly MemtableEntry[]): string {
    const { rangeTombstoneDeletes } = this.#context.tuning;
    if (unflushed.length < rangeTombstoneDeletes) return "";
    const end = this.#emptyBelow();
    return unflushed[rangeTombstoneDeletes - 1].key < end ? end : "";
  }

  /** A key below which the group is known to have no live entry. */
  #emptyBelow(): string {
    return lesserKey(cachedUpTo(this.#cached, ""), this.leaves[0]?.[0].key ?? END);
  }

  #isCached(key: string): boolean {
    return this.#cached === ALL_CACHED || cachedUpTo(this.#cached, key) !== key;
  }

  #write(entry: MemtableEntry, value: Value | undefined, packed: string): void {
    if (!entry.isDirty) this.#context.memtable.markDirty(entry);
    entry.value = value;
    entry.packed = packed;
  }

  /**
   * Extends the cached range from its `edge` by `count` entries or as far as `bound`, and by at least the read-ahead.
   * False if it stopped short because the entries are large.
   */
  #load(edge: string, bound: string, count: number, backward: boolean): boolean {
    const runs = this.#context.runs();
    const onDisk = runs.groupIterator(this.groupPrefix, backward ? "" : edge, backward ? edge : END, backward);
    if (onDisk === null) {
      this.#cached = ALL_CACHED;
      return true;
    }
    let newEdge = backward ? "" : END;
    let needed = count;
    let { readAhead } = this.#context.tuning;
    let bytes = 0;
    for (let stored = onDisk.nextLive(); stored !== undefined; stored = onDisk.nextLive()) {
      const key = detached(stored.key.slice(this.keyPrefix.length));
      const inBounds = backward ? key >= bound : key < bound;
      // A long line counts as one more entry for each 1,024 characters.
      readAhead -= 1 + (stored.chars >>> 10);
      if (!this.#tombstones?.has(key)) {
        bytes += (this.find(key) ?? this.#addClean(key, stored.value)).heapBytes;
        needed--;
      }
      const hasEnough = readAhead <= 0 && (needed <= 0 || !inBounds);
      if (hasEnough || bytes > MAX_RANGE_BYTES) {
        newEdge = backward ? key : successor(key);
        break;
      }
    }
    this.#cached = backward ? withRange(this.#cached, newEdge, edge) : withRange(this.#cached, edge, newEdge);
    return bytes <= MAX_RANGE_BYTES;
  }

  #addClean(key: string, packed: string): MemtableEntry {
    const entry = new MemtableEntry(this, key, 0);
    this.#context.memtable.load(entry, packed);
    this.insert(entry);
    return entry;
  }
}
