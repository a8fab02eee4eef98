// A segment is a run of changes as text: a header line, then lines for each column. A reader parses only the
// columns that it needs, and a log can store and forward a segment without parsing any.
import type { Row } from "../types/value.ts";
import { type ColumnLayout, type FieldPath, StoredColumn, writeColumn, zipped } from "./columns.ts";

export const INSERT = 0;
export const UPDATE_BEFORE = 1;
export const UPDATE_AFTER = 2;
export const DELETE = 3;
export type RowKind = typeof INSERT | typeof UPDATE_BEFORE | typeof UPDATE_AFTER | typeof DELETE;
export const ROW_KIND_NAMES = ["+I", "-U", "+U", "-D"] as const;
export type RowKindName = (typeof ROW_KIND_NAMES)[number];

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
  /** The deletes of a versioned table that name a later time than that of the row which they remove. */
  readonly deleteTimes?: DeleteTime[];
  /** About how long the rows are as text, or more, where their maker has counted that anyway. */
  readonly chars?: number;
}

type SegmentHeader = [
  length: number,
  ops: RowKind[] | null,
  watermarkSteps: number[],
  idle: boolean,
  layouts: ColumnLayout[],
  ...deleteTimes: DeleteTime[],
];

export function encodeSegment({ rows, ops, watermarks, idle, deleteTimes = [] }: Changes): string {
  const watermarkSteps = watermarks.map((mark, i) =>
    i < 2 || mark === FINAL_WATERMARK ? mark : mark - watermarks[i - 2],
  );
  const lines = [""];
  const layouts = (rows.at(0) ?? []).map((_, column) => writeColumn(rows, column, lines));
  const header: SegmentHeader = [rows.length, ops, watermarkSteps, idle, layouts, ...deleteTimes];
  lines[0] = JSON.stringify(header);
  return lines.join("\n");
}

export class Segment {
  readonly length: number;
  readonly ops: RowKind[] | null;
  readonly watermarks: number[];
  readonly idle: boolean;
  /** By row. */
  readonly deleteTimes: ReadonlyMap<number, number>;
  readonly #columns: readonly StoredColumn[];

  constructor(text: string) {
    const lines = text.split("\n").values();
    const [length, ops, watermarks, idle, layouts, ...deleteTimes] = JSON.parse(
      lines.next().value ?? "",
    ) as SegmentHeader;
    for (let i = 2; i < watermarks.length; i++)
      if (watermarks[i] !== FINAL_WATERMARK) watermarks[i] += watermarks[i - 2];
    this.length = length;
    this.ops = ops;
    this.watermarks = watermarks;
    this.idle = idle;
    this.deleteTimes = new Map(deleteTimes);
    this.#columns = layouts.map((layout) => new StoredColumn(layout, lines));
  }

  /** Rows made of the given columns or fields, by default all columns. */
  rows(paths: readonly FieldPath[] = this.#columns.map((_, i) => [i])): Row[] {
    if (this.length === 0) return [];
    const columns = paths.map(([column, ...fields]) => this.#columns[column].values(fields));
    return zipped(columns, this.length);
  }

  row(index: number): Row {
    return this.#columns.map((column) => column.values([])[index]);
  }

  changes(): Changes {
    return { rows: this.rows(), ops: this.ops, watermarks: this.watermarks, idle: this.idle };
  }
}
