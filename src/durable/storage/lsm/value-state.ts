// A value state: a hash map of memtable entries in front of the sorted runs. An entry with no value records that
// its key is absent. The casts to V hold because a state gives back what was put in it.
import { unpack } from "../../../engine/core/pack.ts";
import { END, type ValueState } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { LineSink, LsmContext, LsmState } from "./lsm-state.ts";
import type { Memtable } from "./memtable.ts";
import { byKey, type EntryOwner, MemtableEntry, seekEntry, UNKNOWN_CHARS } from "./memtable-entry.ts";
import type { SortedRuns } from "./sorted-runs.ts";

export class LsmValueState<V extends Value> implements ValueState<V>, LsmState, EntryOwner {
  readonly keyPrefix: string;
  readonly groupPrefix = null;
  isRead = false;
  readonly #context: LsmContext;
  readonly #memtable: Memtable;
  #entries = new Map<string, MemtableEntry>();
  /** A put nearly always follows a get of the same key, and this saves it the hash look-up. */
  #lastRead: MemtableEntry | undefined;
  /** The entries that are not clean, and some that have been dropped since. Null until a scan needs them in order. */
  #written: MemtableEntry[] | null = null;
  #isWrittenSorted = false;

  constructor(context: LsmContext, statePrefix: string) {
    this.keyPrefix = statePrefix;
    this.#context = context;
    this.#memtable = context.memtable;
  }

  get(key: string): V | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined || entry.value === undefined) return this.#fetch(key, entry) as V | undefined;
    entry.recentlyUsed = true;
    this.#lastRead = entry;
    return entry.value as V;
  }

  put(key: string, value: V): void {
    this.#memtable.checkWritable();
    this.#memtable.countWrite(key.length, value);
    const lastRead = this.#lastRead;
    const entry = lastRead !== undefined && lastRead.key === key ? lastRead : this.#entries.get(key);
    this.#write(entry ?? this.#add(key), value);
  }

  delete(key: string): void {
    this.#memtable.checkWritable();
    const runs = this.#context.runs();
    const entry = this.#entries.get(key);
    const isAbsent = entry === undefined ? runs.isEmpty : !entry.isLive;
    if (!isAbsent) this.#write(entry ?? this.#add(key), undefined);
  }

  /**
   * Visits the entries with key ≥ `from` in order, until `visit` gives false. It caches none, and `visit` must not use
   * the store. It may have to sort recent writes, so it is too slow to call for each row. There may be any number
   * of tombstones in a row, so `visitTombstone` can end the scan too.
   */
  scan(
    from: string,
    visit: (key: string, value: V) => boolean,
    visitTombstone = (_key: string): boolean => true,
  ): void {
    const onDisk = this.#context.runs().valueIterator(this.keyPrefix + from, this.keyPrefix + END);
    const written = this.#sortedWrites();
    let at = seekEntry(written, from);
    for (;;) {
      const stored = onDisk.nextKey();
      const storedKey = stored === undefined ? END : stored.key.slice(this.keyPrefix.length);
      let isReplaced = false;
      for (; at < written.length && written[at].key <= storedKey; at++) {
        const entry = written[at];
        if (entry.isClean) continue;
        isReplaced = entry.key === storedKey;
        if (!entry.isLive) continue;
        const value = entry.value === undefined ? unpack(entry.packed) : entry.value;
        if (!visit(entry.key, value as V)) return;
      }
      if (stored === undefined) return;
      if (isReplaced) continue;
      const goesOn = stored.isTombstone ? visitTombstone(storedKey) : visit(storedKey, unpack(stored.value) as V);
      if (!goesOn) return;
    }
  }

  replay(key: string, packed: string): void {
    const entry = this.#entries.get(key) ?? this.#add(key);
    if (!entry.isDirty) this.#memtable.markDirty(entry);
    entry.packed = packed;
  }

  forget(entry: MemtableEntry): void {
    this.#entries.delete(entry.key);
    this.#lastRead = undefined;
  }

  unflushedLines(sink: LineSink): void {
    for (const entry of this.#entries.values()) if (!entry.isClean) sink(this.keyPrefix + entry.key, entry.packed);
  }

  flush(runs: SortedRuns, sink: LineSink): void {
    for (const entry of this.#sortedWrites()) {
      if (entry.isClean) continue;
      this.#memtable.flush(entry, runs, sink);
      if (!entry.isLive) this.#drop(entry);
    }
    this.#written = null;
  }

  evict(evenRecent: boolean, isOverBudget: () => boolean): void {
    for (const entry of this.#entries.values()) {
      if (!isOverBudget()) return;
      if (entry.isClean && (evenRecent || !entry.recentlyUsed)) this.#drop(entry);
      entry.recentlyUsed = false;
    }
  }

  clear(): void {
    this.#entries = new Map();
    this.#lastRead = undefined;
    this.#written = null;
  }

  /** The slow path of `get`, for a key that has no decoded value in memory. */
  #fetch(key: string, cached: MemtableEntry | undefined): Value | undefined {
    this.isRead = true;
    const runs = this.#context.runs();
    // Look again, since `runs()` may just have replayed the journal.
    let entry = cached ?? this.#entries.get(key);
    if (entry === undefined) {
      if (runs.isEmpty) return undefined;
      entry = new MemtableEntry(this, key, 0);
      this.#memtable.load(entry, runs.get(this.keyPrefix + key, null));
      this.#entries.set(key, entry);
    } else entry.recentlyUsed = true;
    const value = entry.value === undefined ? this.#memtable.decode(entry) : entry.value;
    this.#lastRead = entry;
    this.#context.enforceBudget();
    return value;
  }

  #add(key: string): MemtableEntry {
    const entry = new MemtableEntry(this, key, this.#context.runs().isEmpty ? 0 : UNKNOWN_CHARS);
    this.#entries.set(key, entry);
    return entry;
  }

  #write(entry: MemtableEntry, value: Value | undefined): void {
    if (!entry.isDirty) {
      const wasClean = entry.isClean;
      this.#memtable.markDirty(entry);
      if (wasClean && this.#written !== null) {
        this.#written.push(entry);
        this.#isWrittenSorted = false;
        // A list of mostly dropped entries is let go. The next scan builds it again.
        if (this.#written.length > 2 * this.#entries.size) this.#written = null;
      }
    }
    entry.value = value;
    entry.packed = "";
    this.#context.enforceBudget();
  }

  #drop(entry: MemtableEntry): void {
    this.#memtable.heapBytes -= entry.heapBytes;
    this.forget(entry);
  }

  /** The sort is adaptive, so after a few more writes it costs about one pass. */
  #sortedWrites(): MemtableEntry[] {
    if (this.#written === null || !this.#isWrittenSorted) {
      const candidates = this.#written ?? [...this.#entries.values()];
      this.#written = candidates.filter((entry) => !entry.isClean).sort(byKey);
      this.#isWrittenSorted = true;
    }
    return this.#written;
  }
}
