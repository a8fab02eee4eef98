// The SQLite files of a stopped deployment, as a release left them.
import { globSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";

/** How many objects of that class have rows in that SQLite table. */
export function countObjectsWithRows(storage: string, className: string, table: string): number {
  return onEach(storage, className, table, `SELECT 1 FROM ${table} LIMIT 1`).filter((rows) => rows.length > 0).length;
}

export function deleteRows(storage: string, className: string, table: string): void {
  onEach(storage, className, table, `DELETE FROM ${table}`);
}

function onEach(storage: string, className: string, table: string, statement: string): unknown[][] {
  return globSync(`**/*-${className}/*.sqlite`, { cwd: storage }).map((file) => {
    using database = new DatabaseSync(join(storage, file));
    const hasTable = database.prepare("SELECT 1 FROM sqlite_master WHERE name = ?").get(table);
    return hasTable ? database.prepare(statement).all() : [];
  });
}
