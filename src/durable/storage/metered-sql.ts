import type { WorkMeter } from "../../engine/core/work.ts";
import type { Sql, SqlValue } from "../platform/sql.ts";

/** What a statement costs beside the text that it reads and writes. */
const STATEMENT_UNITS = 20;

export type Statements = Pick<Sql, "exec">;

/** Counts each statement as work. A loop that misses the cache costs a hundred times one that does not. */
export function metered(sql: Statements, meter: WorkMeter): Statements {
  const count = (values: readonly SqlValue[]): void => {
    for (const value of values) if (typeof value === "string") meter.spendChars(value.length);
  };
  return {
    exec<R extends SqlValue[]>(query: string, ...parameters: SqlValue[]): R[] {
      const rows = sql.exec<R>(query, ...parameters);
      meter.spend(STATEMENT_UNITS);
      count(parameters);
      for (const row of rows) count(row);
      return rows;
    },
  };
}
