// Named JSON values of any size that seldom change: the catalog's entries, and what an object is. Each is written in
// place. Until the first write there is no table, so asking for a name that does not exist leaves nothing behind.

import type { Sql } from "../platform/sql.ts";
import { migrate, storedVersion, tableNames } from "./format.ts";

/** Up to 4 bytes each, which is well under a row's 2 MB. */
const PART = /.{1,250000}/gsu;
const UNDER = "name >= ?1 AND name < ?1 || '~'";

export class Documents {
  readonly #sql: Sql;
  #exists = false;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  get<T>(name: string): T | undefined {
    return this.#read<T>("name = ?1", name)[0];
  }

  /** In order of name. After the prefix, names hold letters and digits. */
  list<T>(prefix: string): T[] {
    return this.#read(UNDER, prefix);
  }

  count(prefix: string): number {
    return this.#total("count(DISTINCT name)", prefix);
  }

  length(prefix: string): number {
    return this.#total("total(length(text))", prefix);
  }

  /** Only inside `transaction`. */
  put(name: string, value: unknown): void {
    this.delete(name);
    for (const [part, text] of (JSON.stringify(value).match(PART) ?? []).entries()) {
      this.#sql.exec("INSERT INTO documents VALUES (?, ?, ?)", name, part, text);
    }
  }

  delete(name: string): void {
    if (this.#open()) this.#sql.exec("DELETE FROM documents WHERE name = ?", name);
  }

  transaction(work: () => void): void {
    const existed = this.#open();
    try {
      this.#sql.transaction(() => {
        if (!existed) this.#create();
        work();
      });
    } catch (error) {
      this.#exists = existed;
      throw error;
    }
  }

  #create(): void {
    migrate(this.#sql, storedVersion(this.#sql));
    this.#sql.exec("CREATE TABLE documents (name TEXT, part INT, text TEXT, PRIMARY KEY (name, part)) WITHOUT ROWID");
    this.#exists = true;
  }

  /** Whether there is a table. The first look also migrates the object, or refuses a newer format. */
  #open(): boolean {
    if (this.#exists) return true;
    const version = storedVersion(this.#sql);
    if (version > 0) migrate(this.#sql, version);
    this.#exists = tableNames(this.#sql).includes("documents");
    return this.#exists;
  }

  #read<T>(condition: string, name: string): T[] {
    if (!this.#open()) return [];
    const query = `SELECT part, text FROM documents WHERE ${condition} ORDER BY name, part`;
    const texts: string[] = [];
    for (const [part, text] of this.#sql.exec<[number, string]>(query, name)) {
      texts.push(part === 0 ? text : texts.pop() + text);
    }
    return texts.map((text) => JSON.parse(text));
  }

  #total(aggregate: string, prefix: string): number {
    return this.#open()
      ? this.#sql.exec<[number]>(`SELECT ${aggregate} FROM documents WHERE ${UNDER}`, prefix)[0][0]
      : 0;
  }
}
