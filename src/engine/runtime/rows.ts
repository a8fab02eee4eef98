// Reads and builds rows. This runs for every row, so a new row is allocated once, at its full length.

import type { Row } from "../core/types/value.ts";

export function valuesAt(row: Row, columns: readonly number[]): Row {
  const values: Row = new Array(columns.length);
  for (let i = 0; i < columns.length; i++) values[i] = row[columns[i]];
  return values;
}

export function concatenated(a: Row, b: Row): Row {
  const row: Row = new Array(a.length + b.length);
  for (let i = 0; i < a.length; i++) row[i] = a[i];
  for (let i = 0; i < b.length; i++) row[a.length + i] = b[i];
  return row;
}

/** A time attribute or a window's bound, in milliseconds. The planner admits only columns that hold such a number. */
export function timeAt(row: Row, column: number): number {
  return row[column] as number;
}
