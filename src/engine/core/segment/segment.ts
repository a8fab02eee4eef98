// Changelog rows, and the segment: the columnar text in which they are stored and sent. A segment is a header line,
// then lines for each column. A reader parses only the columns that it needs, and a log can store and forward a
// segment without parsing any.
import type { Row } from "../types/value.ts";
import { type ColumnLayout, type FieldPath, rowsFromColumns, StoredColumn, writeColumn } from "./columns.ts";

export const INSERT = 0;
export const UPDATE_BEFORE = 1;
export const UPDATE_AFTER = 2;
export const DELETE = 3;
export type RowKind = typeof INSERT | typeof UPDATE_BEFORE | typeof UPDATE_AFTER | typeof DELETE;
export const ROW_KIND_NAMES = ["+I", "-U", "+U", "-D"] as const;
export type RowKindName = (typeof ROW_KIND_NAMES)[number];

/** 1 for a change that adds a row, and -1 for one that retracts it. */
export function weightOf(op: RowKind): number {
  return op === INSERT || op === UPDATE_AFTER ? 1 : -1;
}

/** Watermarks are milliseconds. These two stand for "none yet" and "the input has ended". */
export const NO_WATERMARK = Number.MIN_SAFE_INTEGER;
export const FINAL_WATERMARK = Number.MAX_SAFE_INTEGER;

export type DeleteTime = [row: number, time: number];

/** Rows in order, with the watermarks between them. There may be no rows, when only time moves. */
export interface Changes {
  readonly rows: Row[];
  /** Null when every row is an insert. */
  readonly ops: RowKind[] | null;
  /** Flat pairs of (rows so far, watermark), both rising: the watermark holds once that many rows have passed. */
  readonly watermarks: number[];
  /** Whether the source is idle afterwards, and so holds back no other input's watermark. */
  readonly idle: boolean;
  /** For a versioned table: the event time of each delete that is later than the time in the row that it removes. */
  readonly deleteTimes?: DeleteTime[];
  /** An upper estimate of the rows' length as text, if the producer has one. It saves measuring them again. */
  readonly chars?: number;
}

type SegmentHeader = [
  length: number,
  ops: RowKind[] | null,
  watermarkDeltas: number[],
  idle: boolean,
  layouts: ColumnLayout[],
  ...deleteTimes: DeleteTime[],
];

/** Each (rows, watermark) pair becomes its difference from the pair before. FINAL_WATERMARK stays as it is. */
function toDeltas(watermarks: readonly number[]): number[] {
  return watermarks.map((value, i) => (i < 2 || value === FINAL_WATERMARK ? value : value - watermarks[i - 2]));
}

/** Undoes `toDeltas`, in place. */
function fromDeltas(values: number[]): number[] {
  for (let i = 2; i < values.length; i++) if (values[i] !== FINAL_WATERMARK) values[i] += values[i - 2];
  return values;
}

export function encodeSegment({ rows, ops, watermarks, idle, deleteTimes = [] }: Changes): string {
  const lines = [""];
  const layouts = (rows.at(0) ?? []).map((_, column) => writeColumn(rows, column, lines));
  const header: SegmentHeader = [rows.length, ops, toDeltas(watermarks), idle, layouts, ...deleteTimes];
  lines[0] = JSON.stringify(header);
  return lines.join("\n");
}

/** Reads what `encodeSegment` wrote. */
export class Segment {
  readonly length: number;
  readonly ops: RowKind[] | null;
  readonly watermarks: number[];
  readonly idle: boolean;
  /** By row index. See `Changes.deleteTimes`. */
  readonly deleteTimes: ReadonlyMap<number, number>;
  readonly #columns: readonly StoredColumn[];

  constructor(text: string) {
    const lines = text.split("\n").values();
    const header: SegmentHeader = JSON.parse(lines.next().value ?? "");
    const [length, ops, watermarkDeltas, idle, layouts, ...deleteTimes] = header;
    this.length = length;
    this.ops = ops;
    this.watermarks = fromDeltas(watermarkDeltas);
    this.idle = idle;
    this.deleteTimes = new Map(deleteTimes);
    this.#columns = layouts.map((layout) => new StoredColumn(layout, lines));
  }

  /** Rows made of the given columns or fields, by default all columns. */
  rows(paths: readonly FieldPath[] = this.#columns.map((_, i) => [i])): Row[] {
    if (this.length === 0) return [];
    const columns = paths.map(([column, ...fields]) => this.#columns[column].values(fields));
    return rowsFromColumns(columns, this.length);
  }

  row(index: number): Row {
    return this.#columns.map((column) => column.values([])[index]);
  }

  changes(): Changes {
    return { rows: this.rows(), ops: this.ops, watermarks: this.watermarks, idle: this.idle };
  }
}
