// Each state holds its own entries. This moves them from stage to stage, and keeps the totals over all states: which
// entries are dirty, how much is unflushed, and how much memory they take.
import { pack, unpack } from "../../../engine/core/pack.ts";
import { HEAP_BYTES, sizeOf } from "../../../engine/core/size.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import { checkKey, line, lineChars } from "./lines.ts";
import type { LineSink } from "./lsm-state.ts";
import { type MemtableEntry, UNKNOWN_CHARS } from "./memtable-entry.ts";
import type { SortedRuns } from "./sorted-runs.ts";

/** How many blind writes are looked up, to estimate how much they all replace. */
const BLIND_WRITE_SAMPLES = 48;
const SMALL_ENTRY_BYTES = 1024;
const GOLDEN_RATIO = 0.618033988749895;
const NO_SAMPLE = { writes: 0, replacedChars: 0 };

export class Memtable {
  writable = false;
  heapBytes = 0;
  /** The part of `heapBytes` that only a flush can free. */
  unflushedBytes = 0;
  /** The length of the unflushed lines. */
  unflushedChars = 0;
  dirty: MemtableEntry[] = [];
  /** Of the large values that were written since the last packing. The number of entries bounds the small ones. */
  dirtyBytes = 0;
  /** The length of the unflushed live lines, less that of the stored lines which they are known to replace. */
  #knownLiveCharsDelta = 0;
  #blindWrites: MemtableEntry[] = [];
  /** An estimate of what the first so many of the blind writes replace. */
  #sample = NO_SAMPLE;

  checkWritable(): void {
    if (!this.writable) throw new Error("State can be written only in a commit.");
  }

  /** Call it for every put. */
  countWrite(keyChars: number, value: Value): void {
    const bytes = keyChars + sizeOf(value, HEAP_BYTES);
    if (bytes > SMALL_ENTRY_BYTES) this.dirtyBytes += bytes;
  }

  /** Call it before changing an entry that is not dirty. */
  markDirty(entry: MemtableEntry): void {
    entry.isDirty = true;
    this.dirty.push(entry);
  }

  /** Fills a new, clean entry with what the runs hold. */
  load(entry: MemtableEntry, packed: string): void {
    if (packed !== "") {
      entry.value = unpack(packed);
      entry.storedChars = entry.owner.keyPrefix.length + lineChars(entry.key, packed);
    }
    this.#updateHeapBytes(entry, packed.length);
  }

  /** The value of an entry that has no decoded one. */
  decode(entry: MemtableEntry): Value | undefined {
    if (entry.packed === "") return undefined;
    entry.value = unpack(entry.packed);
    this.#updateHeapBytes(entry, entry.packed.length);
    return entry.value;
  }

  /** Makes the dirty entries unflushed. Gives their lines if they are `forJournal`, and otherwise "". */
  packDirty(forJournal: boolean): string {
    let lines = "";
    for (const entry of this.dirty) {
      const { owner, value } = entry;
      const isJournalled = entry.unflushedChars !== 0;
      if (!isJournalled) checkKey(entry.key);
      if (value !== undefined) {
        entry.packed = typeof value === "number" && Number.isFinite(value) ? String(value) : pack(value);
        if (!owner.isRead && typeof value === "object") entry.value = undefined;
      }
      // A deletion needs a line only if a run or the journal may have the key.
      if (forJournal && (entry.packed !== "" || entry.storedChars !== 0 || isJournalled)) {
        lines += line(owner.keyPrefix + entry.key, entry.packed);
      }
      this.#markUnflushed(entry);
    }
    this.dirty = [];
    this.dirtyBytes = 0;
    return lines;
  }

  /** Makes an entry clean and gives its line to the sink, unless that is a tombstone for a key which no run has. */
  flush(entry: MemtableEntry, runs: SortedRuns, sink: LineSink): void {
    const key = entry.owner.keyPrefix + entry.key;
    if (entry.packed !== "" || entry.storedChars > 0 || runs.keyMayExist(key)) sink(key, entry.packed);
    entry.storedChars = Math.max(0, entry.unflushedChars);
    entry.unflushedChars = 0;
    if (entry.value === undefined) return;
    entry.heapBytes -= entry.packed.length;
    this.heapBytes -= entry.packed.length;
    entry.packed = "";
  }

  afterFlush(): void {
    this.unflushedBytes = 0;
    this.unflushedChars = 0;
    this.#knownLiveCharsDelta = 0;
    this.#blindWrites = [];
    this.#sample = NO_SAMPLE;
  }

  clear(): void {
    this.afterFlush();
    this.heapBytes = 0;
    this.dirty = [];
    this.dirtyBytes = 0;
  }

  /** By how much the unflushed lines change the size of the live state. */
  liveCharsDelta(runs: SortedRuns): number {
    if (this.#blindWrites.length > this.#sample.writes) this.#sampleBlindWrites(runs);
    return this.#knownLiveCharsDelta - this.#sample.replacedChars;
  }

  /**
   * The same, but cheap enough for every commit: it looks keys up only each time that the blind writes have doubled.
   */
  roughLiveCharsDelta(runs: SortedRuns): number {
    const count = this.#blindWrites.length;
    if (count >= 2 * this.#sample.writes) return this.liveCharsDelta(runs);
    return this.#knownLiveCharsDelta - (this.#sample.replacedChars * count) / this.#sample.writes;
  }

  #sampleBlindWrites(runs: SortedRuns): void {
    const count = this.#blindWrites.length;
    const samples = Math.min(count, BLIND_WRITE_SAMPLES);
    let chars = 0;
    for (let i = 0; i < samples; i++) {
      // One sample from each equal part of the list, at an irregular offset so that periodic writes cannot bias it.
      const offset = (i * GOLDEN_RATIO) % 1;
      const { owner, key } = this.#blindWrites[Math.floor(((i + offset) * count) / samples)];
      const packed = runs.get(owner.keyPrefix + key, owner.groupPrefix);
      if (packed !== "") chars += owner.keyPrefix.length + lineChars(key, packed);
    }
    this.#sample = { writes: count, replacedChars: Math.round((chars * count) / samples) };
  }

  #markUnflushed(entry: MemtableEntry): void {
    entry.isDirty = false;
    this.#subtractReplacedLine(entry);
    if (entry.packed === "" && entry.storedChars === 0) {
      entry.unflushedChars = 0;
      this.heapBytes -= entry.heapBytes;
      entry.owner.forget(entry);
      return;
    }
    const chars = entry.owner.keyPrefix.length + lineChars(entry.key, entry.packed);
    entry.unflushedChars = entry.packed === "" ? -chars : chars;
    this.unflushedBytes += entry.heapBytes;
    this.unflushedChars += chars;
    this.#knownLiveCharsDelta += Math.max(0, entry.unflushedChars);
    this.#updateHeapBytes(entry, entry.packed.length);
  }

  /** Takes the key's previous line, whether unflushed or stored, out of the totals. */
  #subtractReplacedLine(entry: MemtableEntry): void {
    if (entry.unflushedChars !== 0) {
      this.unflushedBytes -= entry.heapBytes;
      this.unflushedChars -= Math.abs(entry.unflushedChars);
      this.#knownLiveCharsDelta -= Math.max(0, entry.unflushedChars);
    } else if (entry.storedChars === UNKNOWN_CHARS) this.#blindWrites.push(entry);
    else this.#knownLiveCharsDelta -= entry.storedChars;
  }

  #updateHeapBytes(entry: MemtableEntry, packedChars: number): void {
    const change = entry.estimateHeapBytes(packedChars) - entry.heapBytes;
    entry.heapBytes += change;
    this.heapBytes += change;
    if (entry.unflushedChars !== 0) this.unflushedBytes += change;
  }
}
