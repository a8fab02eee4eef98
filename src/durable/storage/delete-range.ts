import type { Statements } from "./metered-sql.ts";

/** One call deletes no more, since freeing a large row takes about as long as reading it. */
const MAX_ROWS = 256;

/** Deletes the first rows with `from` ≤ id < `to`. It writes nothing, and gives false, if there are none. */
export function deleteRange(sql: Statements, table: string, from: number, to: number): boolean {
  const ids = sql.exec<[number]>(
    `SELECT id FROM ${table} WHERE id >= ? AND id < ? ORDER BY id LIMIT ${MAX_ROWS}`,
    from,
    to,
  );
  if (ids.length > 0) sql.exec(`DELETE FROM ${table} WHERE id >= ? AND id <= ?`, from, ids[ids.length - 1][0]);
  return ids.length > 0;
}
