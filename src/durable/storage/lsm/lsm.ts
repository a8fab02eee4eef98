// Keyed state as a log-structured merge tree: a memtable in front of sorted runs on disk. This decides when entries
// are packed, flushed and evicted. The tree has no write-ahead log of its own: its owner journals `takeChanges`.
import { integerKey, leadingInteger } from "../../../engine/core/key.ts";
import type { StateBackend } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { WorkMeter } from "../../../engine/core/work.ts";
import type { MemoryGrant } from "../../platform/memory-budget.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { detached } from "../pieces.ts";
import { Levels } from "./levels.ts";
import { GROUP_ENTRY, line, lineAfter, stateIdChars } from "./lines.ts";
import type { LsmContext, LsmState } from "./lsm-state.ts";
import { emptyManifest, emptyRun, type Manifest } from "./manifest.ts";
import { LsmMapState } from "./map-state.ts";
import { Memtable } from "./memtable.ts";
import type { Pages } from "./pages.ts";
import { RunWriter } from "./run-writer.ts";
import type { SortedRuns } from "./sorted-runs.ts";
import { LsmValueState } from "./value-state.ts";

/** Of the memory that the memtable may grow to: how much may be unflushed, and how much an eviction leaves in use. */
const UNFLUSHED_SHARE = 0.6;
const RETAINED_SHARE = 0.75;
/** What a read or write costs in memory, with its share of packing and flushing. */
const ACCESS_UNITS = 1;
/** Dirty entries count towards the budget only once they are packed, which they are at this size. */
const MAX_DIRTY_BYTES = 2 * 2 ** 20;

/** What the tree needs of its owner. */
export interface LsmCallbacks {
  readonly meter: WorkMeter;
  /** The tree is closed, and is being used. This must call `open`. */
  load(): void;
  claimMemory(): MemoryGrant;
  /** The table of pages must exist after this. */
  beforeFlush(): void;
}

export class Lsm implements StateBackend, LsmContext {
  readonly memtable = new Memtable();
  readonly #callbacks: LsmCallbacks;
  readonly #pages: Pages;
  readonly #tuning: Tuning;
  /** By state id, in the order in which they are evicted. */
  readonly #states = new Map<number, LsmState>();
  /**
   * Both are null while the tree is closed. The runs are those of the levels, kept at hand for the calls of each row.
   */
  #levels: Levels | null = null;
  #runs: SortedRuns | null = null;
  /** The size at which the memtable must claim memory again. */
  #memtableLimit = 0;
  /** The lines of this commit. Null if they are not collected: outside a commit, after a flush, or when too many. */
  #changes: string | null = null;

  constructor(callbacks: LsmCallbacks, pages: Pages, tuning: Tuning) {
    this.#callbacks = callbacks;
    this.#pages = pages;
    this.#tuning = tuning;
  }

  valueState<V extends Value>(stateId: number): LsmValueState<V> {
    const state = this.#states.get(stateId) ?? new LsmValueState(this, integerKey(stateId));
    if (!(state instanceof LsmValueState)) throw new Error(`State space ${stateId} holds groups, not cells.`);
    this.#states.set(stateId, state);
    return state;
  }

  mapState<V extends Value>(stateId: number): LsmMapState<V> {
    const state = this.#states.get(stateId) ?? new LsmMapState(this, this.#tuning, integerKey(stateId));
    if (!(state instanceof LsmMapState)) throw new Error(`State space ${stateId} holds cells, not groups.`);
    this.#states.set(stateId, state);
    return state;
  }

  levels(): Levels {
    if (this.#levels === null) this.#callbacks.load();
    // The cast holds because `load` calls `open`.
    return this.#levels as Levels;
  }

  runs(): SortedRuns {
    return this.#runs ?? this.levels().runs;
  }

  get heapBytes(): number {
    return this.memtable.heapBytes + this.#pages.heapBytes;
  }

  /** The size of the live entries as lines, without what has been deleted or overwritten. */
  get liveChars(): number {
    const levels = this.levels();
    return Math.max(0, levels.liveChars + this.memtable.liveCharsDelta(levels.runs));
  }

  /** `journal` is the lines written since the last flush, a text for each record, oldest first. */
  open(manifest: Manifest | undefined, journal: readonly string[]): void {
    this.#levels = new Levels(this.#pages, this.#tuning, manifest ?? emptyManifest());
    this.#runs = this.#levels.runs;
    for (const lines of journal) {
      for (let start = 0; start < lines.length; ) {
        const end = lineAfter(lines, start);
        this.#replay(detached(lines.slice(start, end - 1)));
        start = end;
      }
      this.memtable.packDirty(false);
    }
    this.#claimMemory();
  }

  /** Forgets all that is in memory. The states that were given out stay valid, and load the tree on their next use. */
  close(): void {
    for (const state of this.#states.values()) state.clear();
    this.memtable.clear();
    this.#pages.resizeCaches(0);
    this.#levels = null;
    this.#runs = null;
    this.#changes = null;
    this.#memtableLimit = 0;
  }

  /** Starts to collect the lines of a commit. */
  begin(): void {
    this.#changes = "";
  }

  /** Ends a commit's writes. Gives their lines, or null if it takes a checkpoint to record them. */
  takeChanges(): string | null {
    this.#packDirty();
    this.#flushAndEvict();
    const changes = this.#changes;
    this.#changes = null;
    return changes;
  }

  /** Before a commit is suspended: no other object can make it flush meanwhile, so it leaves little unflushed. */
  suspend(): void {
    this.takeChanges();
    if (this.memtable.unflushedChars <= this.#tuning.checkpointChars) return;
    this.#flush();
    this.levels().compact();
  }

  /** Deletes some of the pages that a commit wrote before it was rolled back. False if there were none. */
  deleteLeftovers(): boolean {
    return this.#pages.deleteLeftovers();
  }

  /** Whether so much on disk is deleted or overwritten that `collectGarbage` is worth a commit of its own. */
  get hasGarbage(): boolean {
    const levels = this.levels();
    return levels.hasGarbage(() => this.memtable.roughLiveCharsDelta(levels.runs));
  }

  /** Frees a piece's worth of it. Call it in a commit that writes no state. */
  collectGarbage(): void {
    // Compaction sees only the tombstones that are in runs.
    this.#flush();
    this.levels().collectGarbage(this.#callbacks.meter);
  }

  /** The lines that a checkpoint must hold. If they are many, they are flushed instead. */
  checkpoint(): string {
    if (this.memtable.unflushedChars > this.#tuning.checkpointChars) this.#flush();
    if (this.memtable.unflushedChars === 0) return "";
    let lines = "";
    for (const state of this.#states.values()) {
      state.unflushedLines((key, packed) => {
        lines += line(key, packed);
      });
    }
    return lines;
  }

  enforceBudget(): void {
    const { memtable } = this;
    this.#callbacks.meter.spend(ACCESS_UNITS);
    const hasFewDirty = memtable.dirty.length < this.#tuning.unpackedEntries && memtable.dirtyBytes < MAX_DIRTY_BYTES;
    if (hasFewDirty && memtable.heapBytes <= this.#memtableLimit) return;
    if (memtable.writable) this.#packDirty();
    const flushed = this.#flushAndEvict();
    if (flushed) this.levels().compact();
  }

  /** Gets down to `bytes`, as far as it can without writing. */
  shrink(bytes: number): void {
    this.#pages.resizeCaches(bytes);
    this.#memtableLimit = bytes - this.#pages.heapBytes;
    if (this.memtable.heapBytes > this.#memtableLimit) this.#evictTo(this.#memtableLimit * RETAINED_SHARE);
  }

  /** Takes a line without its newline. */
  #replay(text: string): void {
    const tab = text.indexOf("\t");
    const key = text.slice(stateIdChars(text), tab);
    const stateId = leadingInteger(text);
    let state = this.#states.get(stateId);
    state ??= key.includes(GROUP_ENTRY) ? this.mapState(stateId) : this.valueState(stateId);
    state.replay(key, text.slice(tab + 1));
  }

  #packDirty(): void {
    this.#callbacks.meter.spendChars(this.memtable.dirtyBytes);
    const lines = this.memtable.packDirty(this.#changes !== null);
    if (this.#changes === null) return;
    this.#changes += lines;
    if (this.#changes.length > this.#tuning.journalChars) this.#changes = null;
  }

  /** Gives the size that the memtable could grow to. */
  #claimMemory(): number {
    const { share, limit } = this.#callbacks.claimMemory();
    this.#pages.resizeCaches(share);
    this.#memtableLimit = limit - this.#pages.heapBytes;
    return share - this.#pages.heapBytes;
  }

  /** Does as much of either as the memory budget calls for. Says whether it flushed. */
  #flushAndEvict(): boolean {
    const { memtable } = this;
    const room = this.#claimMemory();
    const maxUnflushedBytes = Math.min(room * UNFLUSHED_SHARE, this.#tuning.unflushedBytes);
    const mustFlush = memtable.writable && memtable.unflushedBytes > maxUnflushedBytes;
    if (mustFlush) this.#flush();
    if (memtable.heapBytes > room) this.#evictTo(room * RETAINED_SHARE);
    // Outside a commit nothing can be flushed, so the memtable may stay too large. Raise the limit, or every read
    // would try to evict again.
    if (memtable.heapBytes > room) this.#memtableLimit = memtable.heapBytes * 1.1;
    return mustFlush;
  }

  #flush(): void {
    this.#callbacks.beforeFlush();
    const levels = this.levels();
    const run = emptyRun();
    run.liveCharsDelta = this.memtable.liveCharsDelta(levels.runs);
    const writer = new RunWriter(this.#pages, this.#tuning, run, this.memtable.unflushedChars);
    const byStateId = [...this.#states].sort(([a], [b]) => a - b);
    for (const [, state] of byStateId) state.flush(levels.runs, (key, packed) => writer.add(key, line(key, packed)));
    writer.finishFile();
    levels.addFlushedRun(run);
    this.memtable.afterFlush();
    this.#changes = null;
  }

  #evictTo(bytes: number): void {
    const isOverBudget = (): boolean => this.memtable.heapBytes > bytes;
    // The first pass spares what was used recently, and the later ones do not.
    for (const evenRecent of [false, true, true]) {
      for (const [stateId, state] of [...this.#states]) {
        if (!isOverBudget()) return;
        state.evict(evenRecent, isOverBudget);
        // Move it to the end, so that the next eviction starts with another state.
        this.#states.delete(stateId);
        this.#states.set(stateId, state);
      }
    }
  }
}
