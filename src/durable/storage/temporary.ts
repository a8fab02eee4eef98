// Tables that live only as long as a request. SQLite's own temporary tables are refused in a Durable Object.

import type { Sql } from "../platform/sql.ts";
import { tableNames } from "./format.ts";

const PREFIX = "temporary_";
const inUse = new WeakMap<Sql, Set<string>>();

/** Drops the temporary tables that a crash has left. */
export function dropLeftovers(sql: Sql): void {
  for (const name of tableNames(sql)) {
    if (name.startsWith(PREFIX) && !inUse.get(sql)?.has(name)) sql.exec(`DROP TABLE ${name}`);
  }
}

/** Reserves a name, and touches storage only once `create` is called. */
export class TemporaryTable {
  readonly name: string;
  readonly #sql: Sql;
  readonly #names: Set<string>;
  #exists = false;

  constructor(sql: Sql) {
    this.name = PREFIX + crypto.randomUUID().replaceAll("-", "");
    this.#sql = sql;
    this.#names = inUse.get(sql) ?? new Set();
    inUse.set(sql, this.#names);
  }

  /** Runs `define` the first time. */
  create(define: () => void): void {
    if (this.#exists) return;
    dropLeftovers(this.#sql);
    define();
    this.#exists = true;
    this.#names.add(this.name);
  }

  drop(): void {
    if (!this.#exists) return;
    this.#exists = false;
    this.#names.delete(this.name);
    this.#sql.exec(`DROP TABLE IF EXISTS ${this.name}`);
  }
}
