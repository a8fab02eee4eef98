// The version of all that an object stores, and the way from each version to the next.

import type { Sql } from "../platform/sql.ts";
import { problem } from "../rpc/problem.ts";
import { Refusal } from "../rpc/refusal.ts";
import { createPageTable } from "./lsm/pages.ts";

export type Migration = (sql: Sql) => void;

/** Entry n takes version n to n + 1, and version 0 is an empty database. Add to the end; never change an entry. */
export const MIGRATIONS: readonly Migration[] = [
  (sql) => {
    sql.exec("CREATE TABLE format (version INTEGER NOT NULL)");
    sql.exec("INSERT INTO format VALUES (0)");
    sql.exec("CREATE TABLE journal (slot INTEGER PRIMARY KEY, epoch INTEGER, chars INTEGER, more INTEGER, text TEXT)");
    sql.exec("CREATE TABLE chunks (id INTEGER PRIMARY KEY, next INTEGER, time INTEGER, chars INTEGER, text TEXT)");
    createPageTable(sql, "pages");
  },
  // Version 2 only adds to what can be stored: sliding windows, cached outputs in parts, and the leftovers of a long
  // commit. Nothing needs converting, but a release that knows only version 1 would misread those, and must refuse.
  () => {},
];

export const FORMAT_VERSION = MIGRATIONS.length;

export class NewerFormat extends Refusal {
  constructor(found: number, known: number) {
    const detail =
      `This object's data has format version ${found}, but this release of Tidemark reads only up to version ` +
      `${known}. Deploy the newer release again. The data is unchanged.`;
    super(problem(503, "newer_format", detail, { retryAfter: 60 }));
  }
}

export function tableNames(sql: Sql): string[] {
  return sql.exec<[string]>("SELECT name FROM sqlite_master WHERE type = 'table'").map(([name]) => name);
}

export function storedVersion(sql: Sql): number {
  return tableNames(sql).includes("format") ? sql.exec<[number]>("SELECT version FROM format")[0][0] : 0;
}

/** Brings the database from `version` to the latest, wholly or not at all. */
export function migrate(sql: Sql, version: number, migrations = MIGRATIONS): void {
  if (version > migrations.length) throw new NewerFormat(version, migrations.length);
  if (version === migrations.length) return;
  sql.transaction(() => {
    for (const migration of migrations.slice(version)) migration(sql);
    sql.exec("UPDATE format SET version = ?", migrations.length);
  });
}
