// A segment's columns as lines of text. A column of ROW values is stored as a column per field, so that a reader of
// one field of a nested event parses no other.
import type { Row, Value } from "../types/value.ts";
import { readLine, writeLine } from "./column-line.ts";

/**
 * 0 means that the column is one line. Otherwise it is split by field. `runs` then run-length encodes its NULLs: it
 * counts non-NULL and NULL values in turn. Each field is a column of the non-NULL rows alone.
 */
export type ColumnLayout = 0 | [runs: number[], fields: ColumnLayout[]];

/** A column's index, followed by those of nested fields: [2, 0] is the first field of the third column. */
export type FieldPath = readonly number[];

/** Splitting pays only for a column that has many more rows than fields. */
const ROWS_PER_FIELD = 2;

/** Appends one column of the rows to `lines`, and returns how it is laid out. */
export function writeColumn(rows: readonly Row[], column: number, lines: string[]): ColumnLayout {
  const values: Value[] = new Array(rows.length);
  // The number of fields that all values have: -1 until a value is seen, and 0 if the column cannot be split.
  let width = -1;
  for (let i = 0; i < rows.length; i++) {
    const value = rows[i][column];
    values[i] = value;
    if (width === 0 || value === null) continue;
    // An ARRAY whose values all have one length is split too, to no harm.
    width = typeof value === "object" && (width < 0 || width === value.length) ? value.length : 0;
  }
  if (width <= 0 || rows.length < width * ROWS_PER_FIELD) {
    lines.push(writeLine(values));
    return 0;
  }
  const present: Row[] = [];
  const runs = [0];
  for (const value of values) {
    const inNullRun = runs.length % 2 === 0;
    if ((value === null) !== inNullRun) runs.push(0);
    runs[runs.length - 1]++;
    if (value !== null) present.push(value as Row);
  }
  return [runs, Array.from({ length: width }, (_, field) => writeColumn(present, field, lines))];
}

/** A column of a segment. It parses its lines on first use, and keeps the values. */
export class StoredColumn {
  readonly #runs: readonly number[];
  readonly #fields: readonly StoredColumn[];
  readonly #line: string;
  #values: Value[] | undefined;

  /** Takes its lines from the front of `lines`. */
  constructor(layout: ColumnLayout, lines: Iterator<string>) {
    const [runs, fields] = layout === 0 ? [[], []] : layout;
    this.#runs = runs;
    this.#line = layout === 0 ? lines.next().value : "";
    this.#fields = fields.map((field) => new StoredColumn(field, lines));
  }

  /** The values of the field at `path`, or the column's own for an empty path. A field of a NULL row is NULL. */
  values(path: FieldPath): Value[] {
    const [field, ...rest] = path;
    if (field === undefined) {
      this.#values ??= this.#fields.length > 0 ? this.#withNulls(this.#presentRows()) : readLine(this.#line);
      return this.#values;
    }
    if (this.#fields.length > 0) return this.#withNulls(this.#fields[field].values(rest));
    return this.values([]).map((value) =>
      path.reduce((row, index) => (row === null ? null : (row as Row)[index]), value),
    );
  }

  #presentRows(): Row[] {
    const fields = this.#fields.map((field) => field.values([]));
    return rowsFromColumns(fields, fields[0].length);
  }

  #withNulls(present: Value[]): Value[] {
    const runs = this.#runs;
    if (runs.length === 1) return present;
    const values: Value[] = [];
    for (let run = 0, next = 0; run < runs.length; run++) {
      for (let i = runs[run]; i > 0; i--) values.push(run % 2 === 0 ? present[next++] : null);
    }
    return values;
  }
}

export function rowsFromColumns(columns: readonly Value[][], length: number): Row[] {
  const rows: Row[] = [];
  for (let i = 0; i < length; i++) {
    const row: Row = new Array(columns.length);
    for (let c = 0; c < columns.length; c++) row[c] = columns[c][i];
    rows.push(row);
  }
  return rows;
}
