// Operator state as a log-structured merge tree: slots in memory, runs on disk. This decides when changes are
// packed, flushed and evicted. Making them durable is up to its host, which journals `takeChanges`.
import { integerKey, leadingInteger } from "../../../engine/core/key.ts";
import type { StateBackend } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { Allowance } from "../../platform/memory-budget.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { detached } from "../pieces.ts";
import { StoredCells } from "./cells.ts";
import { StoredGroups } from "./groups.ts";
import { ENTRY, line, lineAfter, spaceChars } from "./lines.ts";
import { Memtable, type SpaceHost } from "./memtable.ts";
import type { Pages } from "./pages.ts";
import { emptyRun, RunWriter } from "./run.ts";
import { type Manifest, Runs } from "./runs.ts";
import type { Space } from "./slot.ts";

/** Of the memory for slots: how much may be unflushed, and how much stays in use after an eviction. */
const UNFLUSHED_SHARE = 0.6;
const RETAINED_SHARE = 0.75;

export interface LsmHost {
  /** Must call `open`. */
  load(): void;
  /** The memory that the tree may use. */
  claim(): Allowance;
  beforeFlush(): void;
}

export class Lsm implements StateBackend, SpaceHost {
  readonly memtable = new Memtable();
  readonly #host: LsmHost;
  readonly #pages: Pages;
  readonly #tuning: Tuning;
  readonly #spaces = new Map<number, Space>();
  #runs: Runs | null = null;
  #limit = 0;
  /** The lines of this commit, or null if it cannot be described as a short delta. */
  #changes: string | null = null;

  constructor(host: LsmHost, pages: Pages, tuning: Tuning) {
    this.#host = host;
    this.#pages = pages;
    this.#tuning = tuning;
  }

  valueState<V extends Value>(id: number): StoredCells<V> {
    const space = this.#spaces.get(id) ?? new StoredCells(this, integerKey(id));
    if (!(space instanceof StoredCells)) throw new Error(`State space ${id} holds groups, not cells.`);
    this.#spaces.set(id, space);
    return space;
  }

  mapState<V extends Value>(id: number): StoredGroups<V> {
    const space = this.#spaces.get(id) ?? new StoredGroups(this, this.#tuning, integerKey(id));
    if (!(space instanceof StoredGroups)) throw new Error(`State space ${id} holds cells, not groups.`);
    this.#spaces.set(id, space);
    return space;
  }

  runs(): Runs {
    if (this.#runs === null) this.#host.load();
    return this.#runs as Runs;
  }

  get heapBytes(): number {
    return this.memtable.heapBytes + this.#pages.heapBytes;
  }

  /** The size of the live entries as lines, without what has been deleted or overwritten. */
  get liveChars(): number {
    const runs = this.runs();
    return Math.max(0, runs.liveChars + this.memtable.growth(runs));
  }

  /** `journal` is the lines written since the last flush, oldest first. */
  open(manifest: Manifest | undefined, journal: readonly string[]): void {
    this.#runs = new Runs(this.#pages, this.#tuning, manifest);
    for (const lines of journal) {
      for (let start = 0, end = 0; start < lines.length; start = end) {
        end = lineAfter(lines, start);
        this.#replay(detached(lines.slice(start, end - 1)));
      }
      this.memtable.pack(false);
    }
    this.#claim();
  }

  /** Forgets all that is in memory. Spaces stay valid, and load again on their next use. */
  close(): void {
    for (const space of this.#spaces.values()) space.clear();
    this.memtable.clear();
    this.#pages.resize(0);
    this.#runs = null;
    this.#changes = null;
    this.#limit = 0;
  }

  /** Starts to collect the lines of a commit. */
  begin(): void {
    this.#changes = "";
  }

  /** Ends a commit's writes. Gives their lines, or null if it takes a checkpoint to record them. */
  takeChanges(): string | null {
    this.#pack();
    this.#fit();
    const changes = this.#changes;
    this.#changes = null;
    return changes;
  }

  /** The lines that a checkpoint must hold. If they are many, they are flushed instead. */
  checkpoint(): string {
    if (this.memtable.unflushedChars > this.#tuning.checkpointChars) this.#flush();
    let lines = "";
    if (this.memtable.unflushedChars === 0) return lines;
    for (const space of this.#spaces.values()) {
      space.unflushedLines((key, value) => {
        lines += line(key, value);
      });
    }
    return lines;
  }

  relieve(): void {
    const { memtable } = this;
    if (memtable.dirty.length < this.#tuning.unpackedEntries && memtable.heapBytes <= this.#limit) return;
    if (memtable.writable) this.#pack();
    if (this.#fit()) this.runs().compact();
  }

  /** Drops what it can without writing. */
  shrink(bytes: number): void {
    this.#pages.resize(bytes);
    this.#limit = bytes - this.#pages.heapBytes;
    if (this.memtable.heapBytes > this.#limit) this.#evict(this.#limit * RETAINED_SHARE);
  }

  #replay(text: string): void {
    const tab = text.indexOf("\t");
    const key = text.slice(spaceChars(text), tab);
    const id = leadingInteger(text);
    const space = this.#spaces.get(id) ?? (key.includes(ENTRY) ? this.mapState(id) : this.valueState(id));
    space.replay(key, text.slice(tab + 1));
  }

  #pack(): void {
    const lines = this.memtable.pack(this.#changes !== null);
    if (this.#changes === null) return;
    this.#changes += lines;
    if (this.#changes.length > this.#tuning.journalChars) this.#changes = null;
  }

  /** Gives the memory that slots could grow to. */
  #claim(): number {
    const { share, limit } = this.#host.claim();
    this.#pages.resize(share);
    this.#limit = limit - this.#pages.heapBytes;
    return share - this.#pages.heapBytes;
  }

  /** Gets within the allowance. Says whether that took a flush. */
  #fit(): boolean {
    const { memtable } = this;
    const room = this.#claim();
    const flush =
      memtable.writable && memtable.unflushedBytes > Math.min(room * UNFLUSHED_SHARE, this.#tuning.unflushedBytes);
    if (flush) this.#flush();
    if (memtable.heapBytes > room) this.#evict(room * RETAINED_SHARE);
    // A reader cannot flush, so it may stay above its share; it must not sweep again on every call.
    if (memtable.heapBytes > room) this.#limit = memtable.heapBytes * 1.1;
    return flush;
  }

  #flush(): void {
    this.#host.beforeFlush();
    const runs = this.runs();
    const run = emptyRun();
    run.growth = this.memtable.growth(runs);
    const writer = new RunWriter(this.#pages, this.#tuning, run, this.memtable.unflushedChars);
    for (const [, space] of [...this.#spaces].sort(([a], [b]) => a - b)) {
      space.flush(runs, (key, value) => writer.add(key, line(key, value)));
    }
    writer.endSection();
    runs.add(run);
    this.memtable.afterFlush();
    this.#changes = null;
  }

  #evict(bytes: number): void {
    const wanted = (): boolean => this.memtable.heapBytes > bytes;
    for (const all of [false, true, true]) {
      for (const [id, space] of [...this.#spaces]) {
        if (!wanted()) return;
        space.evict(all, wanted);
        // The next eviction starts with another space.
        this.#spaces.delete(id);
        this.#spaces.set(id, space);
      }
    }
  }
}
