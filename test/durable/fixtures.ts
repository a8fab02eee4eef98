import { MemoryBudget } from "../../src/durable/platform/memory-budget.ts";
import { TUNING, type Tuning } from "../../src/durable/platform/tuning.ts";
import { Store } from "../../src/durable/storage/store.ts";
import { WorkMeter } from "../../src/engine/core/work.ts";
import { NodeSql } from "./node-sql.ts";

export { type Dice, dice, dropStoreTables, TINY } from "./small.ts";

export const MB = 1024 * 1024;

/** STORAGE_SEEDS=1000 runs more of them. */
export function seeds(count: number): number[] {
  return Array.from({ length: Number(process.env.STORAGE_SEEDS ?? count) }, (_, seed) => seed);
}

/** A database and the store on it, which can be restarted. */
export class Disk {
  readonly sql: NodeSql;
  readonly budget: MemoryBudget;
  readonly #tuning: Tuning;
  store: Store;

  constructor(budget: number | MemoryBudget = 36 * MB, tuning = TUNING, sql = new NodeSql()) {
    this.sql = sql;
    this.budget = typeof budget === "number" ? new MemoryBudget(budget) : budget;
    this.#tuning = tuning;
    this.store = this.#open();
  }

  restart(): Store {
    this.store.close();
    this.store = this.#open();
    return this.store;
  }

  count(table: string): number {
    return this.sql.exec<[number]>(`SELECT COUNT(*) FROM ${table}`)[0][0];
  }

  tables(): string[] {
    return this.sql.exec<[string]>("SELECT name FROM sqlite_master ORDER BY name").map(([name]) => name);
  }

  #open(): Store {
    return new Store(this.sql, this.budget, this.#tuning, new WorkMeter(this.#tuning.pieceUnits));
  }
}
