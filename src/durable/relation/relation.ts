// A table, or a query's result, as it is stored: its changelog, its current rows and its side outputs. Tasks write to
// it in their commits. `exchange/` reads it for other objects, and `serving/` for users. Neither sees any of a
// commit that is suspended.
import type { ResultSchema, Schema } from "../../engine/core/schema.ts";
import type { Changes } from "../../engine/core/segment/segment.ts";
import type { WorkMeter } from "../../engine/core/work.ts";
import { type Clock, SYSTEM_CLOCK } from "../platform/clock.ts";
import type { Tuning } from "../platform/tuning.ts";
import type { Store } from "../storage/store.ts";
import { LOGS } from "../storage/store.ts";
import { Changelog } from "./changelog.ts";
import { CurrentRows } from "./current-rows.ts";
import { ReadCache } from "./read-cache.ts";
import { SideOutput } from "./side-output.ts";
import { Undos } from "./undo.ts";

export class Relation {
  /** Differs from that of any earlier table or query of the same name. Cursors carry it. */
  readonly id: string;
  readonly schema: ResultSchema;
  readonly log: Changelog;
  readonly errors: SideOutput;
  readonly late: SideOutput;
  readonly cache: ReadCache;
  readonly undos: Undos;
  /** Readers count their work here. */
  readonly meter: WorkMeter;
  readonly tuning: Tuning;
  readonly #store: Store;
  readonly #current: CurrentRows;
  #closed = false;

  constructor(store: Store, id: string, schema: Schema | ResultSchema, clock: Clock = SYSTEM_CLOCK) {
    this.id = id;
    this.schema = { hidden: [], order: [], ...schema };
    this.log = new Changelog(store);
    this.#current = new CurrentRows(store.state, this.schema);
    this.errors = new SideOutput(store, LOGS.errors);
    this.late = new SideOutput(store, LOGS.late);
    this.cache = new ReadCache(store.budget);
    this.undos = new Undos(this, store, clock);
    this.meter = store.meter;
    this.tuning = store.tuning;
    this.#store = store;
  }

  /** Empty unless the relation is updating: the rows of an append-only one are its log. Do not keep it. */
  get current(): CurrentRows {
    const store = this.#store;
    return store.isSuspended ? new CurrentRows(store.readable.state, this.schema) : this.#current;
  }

  get isUpdating(): boolean {
    return this.schema.changelogMode === "updating";
  }

  /** True once it is dropped. Whoever has awaited anything must look again before it reads or writes. */
  get closed(): boolean {
    return this.#closed;
  }

  /** Call it inside a commit. A retraction must carry the whole row that it removes. */
  append(changes: Changes, now: number): void {
    if (this.isUpdating) this.current.apply(changes);
    this.log.append(changes, now);
  }

  /** Calls the listener after each commit. Gives the function that ends the calls. */
  onCommit(listener: () => void): () => void {
    return this.#store.afterCommit(listener);
  }

  /** Resolves once what has been read so far can no longer be lost. A stream must wait for this before each write. */
  durable(): Promise<void> {
    return this.#store.sql.sync();
  }

  close(): void {
    this.#closed = true;
    this.undos.close();
    this.cache.close();
  }
}
