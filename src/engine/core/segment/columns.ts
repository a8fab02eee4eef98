// A column of values as lines of text. A column of ROW values is stored as a column per field, so that a reader of
// one field of a nested event parses no other.
import type { Row, Value } from "../types/value.ts";
import { lineOf, readLine } from "./column-line.ts";

/**
 * 0 stands for one packed line. Otherwise the column is split: `runs` are the lengths of its stretches of present and
 * of NULL values in turn, and each field is a column of the present rows alone.
 */
export type ColumnLayout = 0 | [runs: number[], fields: ColumnLayout[]];

/** A column, and then the fields to follow within it. */
export type FieldPath = readonly number[];

/** Splitting pays only for a column that has many more rows than fields. */
const ROWS_PER_FIELD = 2;

/** Adds the lines of the rows' column, and says how they are laid out. */
export function writeColumn(rows: readonly Row[], column: number, lines: string[]): ColumnLayout {
  const values: Value[] = new Array(rows.length);
  let width = -1;
  for (let i = 0; i < rows.length; i++) {
    const value = rows[i][column];
    values[i] = value;
    if (width === 0 || value === null) continue;
    // An ARRAY whose values all have one length is split too, to no harm.
    width = typeof value === "object" && (width < 0 || width === value.length) ? value.length : 0;
  }
  if (width <= 0 || rows.length < width * ROWS_PER_FIELD) {
    lines.push(lineOf(values));
    return 0;
  }
  const present: Row[] = [];
  const runs = [0];
  for (const value of values) {
    if ((value === null) === (runs.length % 2 === 1)) runs.push(0);
    runs[runs.length - 1]++;
    if (value !== null) present.push(value as Row);
  }
  return [runs, Array.from({ length: width }, (_, field) => writeColumn(present, field, lines))];
}

/** Parses its lines when first asked, and keeps what it has parsed. */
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

  /** The values at `path` within it. They are NULL where any row on the way is. */
  values(path: FieldPath): Value[] {
    const [field, ...rest] = path;
    if (field === undefined) {
      this.#values ??= this.#fields.length > 0 ? this.#spread(this.#presentRows()) : readLine(this.#line);
      return this.#values;
    }
    if (this.#fields.length > 0) return this.#spread(this.#fields[field].values(rest));
    return this.values([]).map((value) =>
      path.reduce((row, index) => (row === null ? null : (row as Row)[index]), value),
    );
  }

  #presentRows(): Row[] {
    const fields = this.#fields.map((field) => field.values([]));
    return zipped(fields, fields[0].length);
  }

  #spread(present: Value[]): Value[] {
    const runs = this.#runs;
    if (runs.length === 1) return present;
    const values: Value[] = [];
    for (let run = 0, next = 0; run < runs.length; run++) {
      for (let i = runs[run]; i > 0; i--) values.push(run % 2 === 0 ? present[next++] : null);
    }
    return values;
  }
}

/** Rows from columns. */
export function zipped(columns: readonly Value[][], length: number): Row[] {
  const rows: Row[] = [];
  for (let i = 0; i < length; i++) {
    const row: Row = new Array(columns.length);
    for (let c = 0; c < columns.length; c++) row[c] = columns[c][i];
    rows.push(row);
  }
  return rows;
}
