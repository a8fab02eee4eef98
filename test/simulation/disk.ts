// An object's SQLite, which can lose the writes since its last flush. It does so by making the earlier ones again.

import type { SqlValue } from "../../src/durable/platform/sql.ts";
import { tableNames } from "../../src/durable/storage/format.ts";
import { NodeSql } from "../durable/node-sql.ts";

export type Write = readonly [query: string, ...parameters: SqlValue[]];

export class Disk {
  sql = new NodeSql();
  readonly #writes: Write[] = [];
  #flushed = 0;

  write(...write: Write): void {
    this.sql.exec(...write);
    this.#writes.push(write);
  }

  transaction<T>(work: () => T): T {
    const before = this.#writes.length;
    try {
      return this.sql.transaction(work);
    } catch (error) {
      this.#writes.length = before;
      throw error;
    }
  }

  dropTables(): void {
    for (const name of tableNames(this.sql)) this.write(`DROP TABLE ${name}`);
  }

  flush(): void {
    this.#flushed = this.#writes.length;
  }

  loseUnflushed(): void {
    if (this.#writes.length === this.#flushed) return;
    this.#writes.length = this.#flushed;
    this.sql.close();
    this.sql = new NodeSql();
    for (const write of this.#writes) this.sql.exec(...write);
  }
}
