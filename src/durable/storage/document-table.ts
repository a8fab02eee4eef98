// Documents as rows of SQLite: the catalog's entries, commands and tokens, and the spec of a table or query. Until the
// first write there is no table, so asking an object that holds nothing leaves nothing behind.

import type { Sql } from "../platform/sql.ts";
import type { DocumentStore } from "./documents.ts";
import { migrate, storedVersion, tableNames } from "./format.ts";

/** Cuts a document into rows. A code point takes up to 4 bytes, so a part stays well under the 2 MB of a row. */
const PART = /.{1,250000}/gsu;
const HAS_PREFIX = "name >= ?1 AND name < ?1 || '~'";

export class DocumentTable implements DocumentStore {
  readonly #sql: Sql;
  #exists = false;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  get<T>(name: string): T | undefined {
    return this.#read<T>("name = ?1", name)[0];
  }

  /** The documents whose names start with the prefix, in order of name. The rest of a name must sort below `~`. */
  list<T>(prefix: string): T[] {
    return this.#read(HAS_PREFIX, prefix);
  }

  count(prefix: string): number {
    return this.#total("count(DISTINCT name)", prefix);
  }

  /** The characters of their JSON texts together. */
  length(prefix: string): number {
    return this.#total("total(length(text))", prefix);
  }

  set(name: string, value: unknown): void {
    this.delete(name);
    if (value === undefined) return;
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
      ? this.#sql.exec<[number]>(`SELECT ${aggregate} FROM documents WHERE ${HAS_PREFIX}`, prefix)[0][0]
      : 0;
  }
}
