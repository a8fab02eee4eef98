// All that one object stores: a few JSON documents, keyed state and logs. A commit changes them together, and is
// normally one journal row. All that is in memory can be dropped between commits, and is loaded again when needed.
import { WorkMeter } from "../../engine/core/work.ts";
import { ISOLATE_BUDGET, type MemoryBudget, type MemoryConsumer, type MemoryGrant } from "../platform/memory-budget.ts";
import { type Sql, StorageFull } from "../platform/sql.ts";
import { TUNING, type Tuning } from "../platform/tuning.ts";
import { migrate, storedVersion } from "./format.ts";
import { Journal } from "./journal.ts";
import { decodeEntries, encodeEntries, Log } from "./log.ts";
import { Lsm, type LsmCallbacks } from "./lsm/lsm.ts";
import { Pages } from "./lsm/pages.ts";
import { metered } from "./metered-sql.ts";
import { detached } from "./pieces.ts";
import { decodeRecord, encodeRecord, type JournalHeader, type JournalRecord } from "./record.ts";
import { Spill } from "./spill.ts";
import { dropLeftovers } from "./temporary.ts";

/** Their ids are part of the stored format. */
export const LOGS = { changes: 0, errors: 1, late: 2 } as const;
export type LogId = (typeof LOGS)[keyof typeof LOGS];

/** A flat estimate of the memory that the documents and the manifest take. */
const LOADED_BYTES = 16 * 1024;

interface Loaded {
  readonly journal: Journal;
  readonly documents: Map<string, unknown>;
  readonly changedDocuments: Set<string>;
  readonly logs: readonly Log[];
  hasTables: boolean;
}

export class Store implements MemoryConsumer {
  /** Read it at any time, and write it in a commit. */
  readonly state: Lsm;
  readonly sql: Sql;
  readonly tuning: Tuning;
  readonly meter: WorkMeter;
  readonly #budget: MemoryBudget;
  readonly #listeners = new Set<() => void>();
  #loaded: Loaded | null = null;
  #inCommit = false;
  /** The billed rows that `sql` has not counted, or null until they have been read. */
  #earlierRows: number | null = null;

  constructor(sql: Sql, budget: MemoryBudget = ISOLATE_BUDGET, tuning: Tuning = TUNING, meter = new WorkMeter()) {
    this.meter = meter;
    this.sql = sql;
    this.tuning = tuning;
    this.#budget = budget;
    const callbacks: LsmCallbacks = {
      meter,
      load: () => this.#load(),
      claimMemory: () => this.#claimMemory(),
      beforeFlush: () => this.#ensureTables(),
    };
    this.state = new Lsm(callbacks, new Pages(metered(sql, meter), "pages"), tuning);
  }

  /** The document is shared with later callers: do not change it in place. */
  get<T>(name: string): T | undefined {
    return this.#load().documents.get(name) as T | undefined;
  }

  /** Takes plain JSON, or undefined to delete. */
  set(name: string, value: unknown): void {
    const { documents, changedDocuments } = this.#forWriting();
    if (value !== undefined) documents.set(name, value);
    else if (!documents.delete(name)) return;
    changedDocuments.add(name);
  }

  /** Do not keep it: it is replaced when the store loads again. */
  log(id: LogId): Log {
    return this.#load().logs[id];
  }

  writableLog(id: LogId): Log {
    const { logs } = this.#forWriting();
    this.#ensureTables();
    return logs[id];
  }

  /** Makes all that `work` writes durable together. If it throws, nothing has changed. A nested one joins the outer. */
  commit<T>(work: () => T): T {
    if (this.#inCommit) return work();
    const result = this.#transact((loaded) => {
      const result = work();
      this.#save(loaded);
      return result;
    });
    for (const listener of this.#listeners) listener();
    return result;
  }

  /** A commit that only trims logs. On a full disk it deletes without a record, and loading finds out what is gone. */
  reclaim(trim: () => void): void {
    try {
      this.commit(trim);
    } catch (error) {
      if (this.#inCommit || !(error instanceof StorageFull)) throw error;
      this.#transact(trim);
      this.#unload();
    }
  }

  /** Calls the listener after each commit. Gives a function that removes it. */
  afterCommit(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  spill(): Spill {
    return new Spill(this.sql);
  }

  /** The size of the live state. It is exact until there are runs, and then in part an estimate. */
  get stateBytes(): number {
    return this.state.liveChars;
  }

  get bytes(): number {
    return this.sql.size;
  }

  /** As billed, since the object was created. */
  get rowsWritten(): number {
    this.#load();
    return (this.#earlierRows ?? 0) + this.sql.rowsWritten;
  }

  /** Setting an alarm is billed as a row, which SQLite does not count. */
  countAlarm(): void {
    this.#earlierRows = this.rowsWritten - this.sql.rowsWritten + 1;
  }

  /** Gives its memory back. */
  close(): void {
    this.#unload();
    this.#budget.release(this);
  }

  get heapBytes(): number {
    return this.state.heapBytes + this.#bytesBesideState();
  }

  shrink(bytes: number): void {
    if (this.#inCommit) return;
    this.state.shrink(Math.max(0, bytes - this.#bytesBesideState()));
    if (this.heapBytes > bytes) this.#unload();
  }

  #bytesBesideState(): number {
    return this.#loaded?.logs.reduce((bytes, log) => bytes + log.heapBytes, LOADED_BYTES) ?? 0;
  }

  #claimMemory(): MemoryGrant {
    const { share, limit } = this.#budget.claim(this);
    // Logs take little, but must not leave state with nothing when very many objects share the isolate.
    const taken = Math.min(this.#bytesBesideState(), limit / 2);
    return { share: share - taken, limit: limit - taken };
  }

  #forWriting(): Loaded {
    if (!this.#inCommit) throw new Error("A store can be written only in a commit.");
    return this.#load();
  }

  #transact<T>(work: (loaded: Loaded) => T): T {
    const loaded = this.#load();
    this.#inCommit = true;
    this.state.memtable.writable = true;
    this.state.begin();
    try {
      return this.sql.transaction(() => work(loaded));
    } catch (error) {
      this.#unload();
      throw error;
    } finally {
      this.#inCommit = false;
      this.state.memtable.writable = false;
    }
  }

  /** Creates the tables just before the first write, so that an object that holds nothing costs nothing. */
  #ensureTables(): void {
    const loaded = this.#load();
    if (!loaded.hasTables) migrate(this.sql, 0);
    loaded.hasTables = true;
  }

  #save(loaded: Loaded): void {
    const { journal, documents, changedDocuments, logs } = loaded;
    const changes = this.state.takeChanges();
    if (changes === "" && changedDocuments.size === 0 && !logs.some((log) => log.changed)) return;
    this.#ensureTables();
    const entries = logs.map((log) => encodeEntries(log.finish()));
    const chars = entries.reduce((sum, text) => sum + text.length, changes?.length ?? 0);
    const isDelta = changes !== null && journal.hasRoomFor(chars, this.state.memtable.unflushedChars);
    const state = isDelta ? changes : this.state.checkpoint();
    const levels = this.state.levels();
    levels.compact();
    const header: JournalHeader = {
      rowsWritten: this.rowsWritten + 1,
      documents: isDelta
        ? [...changedDocuments].map((name) => (documents.has(name) ? [name, documents.get(name)] : [name]))
        : [...documents],
      logs: logs.map((log) => (log.changed || !isDelta ? log.head : null)),
      manifest: levels.changed || !isDelta ? levels.manifest : undefined,
    };
    if (isDelta) journal.append(encodeRecord({ header, state, logs: entries }));
    else journal.checkpoint(encodeRecord({ header, state, logs: logs.map((log) => encodeEntries(log.tail)) }));
    changedDocuments.clear();
    levels.changed = false;
    for (const log of logs) log.changed = false;
  }

  #load(): Loaded {
    if (this.#loaded !== null) return this.#loaded;
    const version = storedVersion(this.sql);
    if (version > 0) migrate(this.sql, version);
    dropLeftovers(this.sql);
    const journal = new Journal(this.sql, this.tuning);
    const records = version === 0 ? [] : journal.read().map(decodeRecord);
    const headers = records.map(({ header }) => header);
    const documents = new Map<string, unknown>();
    for (const [name, ...value] of headers.flatMap((header) => header.documents)) {
      if (value.length === 0) documents.delete(name);
      else documents.set(name, value[0]);
    }
    const logs = Object.values(LOGS).map((id) => this.#loadLog(id, records));
    this.#earlierRows ??= (headers.at(-1)?.rowsWritten ?? 0) - this.sql.rowsWritten;
    const loaded = { journal, documents, changedDocuments: new Set<string>(), logs, hasTables: version > 0 };
    this.#loaded = loaded;
    try {
      const lines = records.map(({ state }) => state);
      this.state.open(headers.findLast(({ manifest }) => manifest)?.manifest, lines);
    } catch (error) {
      this.#unload();
      throw error;
    }
    return loaded;
  }

  #loadLog(id: LogId, records: readonly JournalRecord[]): Log {
    const head = records.findLast(({ header }) => header.logs[id])?.header.logs[id] ?? undefined;
    const entries = records.flatMap(({ logs }) => decodeEntries(detached(logs[id])));
    return new Log(metered(this.sql, this.meter), this.tuning, id, head, entries);
  }

  #unload(): void {
    this.#loaded = null;
    this.state.close();
  }
}
