import type { MapState, StateBackend, ValueState } from "../../engine/core/state.ts";
import type { Value } from "../../engine/core/types/value.ts";
import { WorkMeter } from "../../engine/core/work.ts";
import { ISOLATE_BUDGET, type MemoryBudget, type MemoryConsumer } from "../platform/memory-budget.ts";
import type { Sql } from "../platform/sql.ts";
import { TUNING, type Tuning } from "../platform/tuning.ts";
import { Lsm, type LsmCallbacks } from "./lsm/lsm.ts";
import { createPageTable, Pages } from "./lsm/pages.ts";
import { metered } from "./metered-sql.ts";
import { TemporaryTable } from "./temporary.ts";

/** State for a one-shot SELECT. It has no journal and needs no commit, and writes only what outgrows memory. */
export class ScratchState implements StateBackend, MemoryConsumer {
  readonly #budget: MemoryBudget;
  readonly #table: TemporaryTable;
  readonly #lsm: Lsm;

  constructor(sql: Sql, budget: MemoryBudget = ISOLATE_BUDGET, tuning: Tuning = TUNING, meter = new WorkMeter()) {
    const table = new TemporaryTable(sql);
    const callbacks: LsmCallbacks = {
      meter,
      load() {
        throw new Error("Scratch state was used after it was closed.");
      },
      claimMemory: () => budget.claim(this),
      beforeFlush: () => table.create(() => createPageTable(sql, table.name)),
    };
    this.#budget = budget;
    this.#table = table;
    this.#lsm = new Lsm(callbacks, new Pages(metered(sql, meter), table.name), {
      ...tuning,
      unflushedBytes: Number.POSITIVE_INFINITY,
    });
    this.#lsm.open(undefined, []);
    this.#lsm.memtable.writable = true;
  }

  valueState<V extends Value>(stateId: number): ValueState<V> {
    return this.#lsm.valueState(stateId);
  }

  mapState<V extends Value>(stateId: number): MapState<V> {
    return this.#lsm.mapState(stateId);
  }

  get heapBytes(): number {
    return this.#lsm.heapBytes;
  }

  shrink(bytes: number): void {
    this.#lsm.shrink(bytes);
  }

  close(): void {
    this.#budget.release(this);
    this.#lsm.close();
    this.#table.drop();
  }
}
