// An object's SQLite, which can lose the writes since its last flush. They wait in an open transaction.

import type { SqlValue } from "../../src/durable/platform/sql.ts";
import { tableNames } from "../../src/durable/storage/format.ts";
import { NodeSql } from "../durable/node-sql.ts";

export class Disk {
  readonly sql = new NodeSql();
  /** The billed count at the last flush. Null when nothing has been written since. */
  #flushedRows: number | null = null;

  write(query: string, ...parameters: SqlValue[]): void {
    this.#begin();
    this.sql.exec(query, ...parameters);
  }

  transaction<T>(work: () => T): T {
    const wasFlushed = this.#flushedRows === null;
    this.#begin();
    try {
      return this.sql.transaction(work);
    } finally {
      // With no write, no flush is on its way.
      if (wasFlushed && this.sql.rowsWritten === this.#flushedRows) this.flush();
    }
  }

  dropTables(): void {
    for (const name of tableNames(this.sql)) this.write(`DROP TABLE ${name}`);
  }

  flush(): void {
    if (this.#flushedRows !== null) this.sql.control("COMMIT");
    this.#flushedRows = null;
  }

  loseUnflushed(): void {
    if (this.#flushedRows === null) return;
    this.sql.control("ROLLBACK");
    this.sql.rowsWritten = this.#flushedRows;
    this.#flushedRows = null;
  }

  #begin(): void {
    if (this.#flushedRows !== null) return;
    this.sql.control("BEGIN");
    this.#flushedRows = this.sql.rowsWritten;
  }
}
