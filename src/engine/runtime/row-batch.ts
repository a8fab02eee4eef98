// The form in which rows pass from one operator to the next.

import { DELETE, type Segment, weightOf } from "../core/segment/segment.ts";
import { type Row, sameValue } from "../core/types/value.ts";

/** Plain data. Several operators may read one batch, so none may change it. */
export interface RowBatch {
  readonly rows: Row[];
  /** How many copies each row adds, or if negative, retracts. */
  readonly weights: number[];
  /**
   * The index of the source row that each row was made from, or NO_ORIGIN. Operators only pass it on, so that a late
   * row or an error can be reported as the row that the user sent.
   */
  readonly origins: number[];
  /**
   * By row index, the retractions that are a table's deletes (-D) rather than the first half of an update (-U). Absent
   * when there are none. Only a temporal join tells the two apart, so only the inputs of its right side have them.
   */
  deletions?: Map<number, Deletion>;
}

export interface Deletion {
  /** The delete's own event time, if it is later than that of the row which it removes. */
  readonly time: number | null;
}

export const NO_ORIGIN = -1;

export function emptyBatch(): RowBatch {
  return { rows: [], weights: [], origins: [], deletions: undefined };
}

/** The rows `from` up to `to` of a segment. `rows` are all its rows, with the fields that a source reads. */
export function sourceBatch(segment: Segment, rows: Row[], from: number, to: number, versioned: boolean): RowBatch {
  const { ops } = segment;
  const batch: RowBatch = {
    rows: to - from === rows.length ? rows : rows.slice(from, to),
    weights: [],
    origins: [],
    deletions: versioned ? deletionsOf(segment, from, to) : undefined,
  };
  for (let i = from; i < to; i++) {
    batch.weights.push(ops === null ? 1 : weightOf(ops[i]));
    batch.origins.push(i);
  }
  return batch;
}

function deletionsOf({ ops, deleteTimes }: Segment, from: number, to: number): Map<number, Deletion> | undefined {
  if (ops === null) return undefined;
  let deletions: Map<number, Deletion> | undefined;
  for (let i = from; i < to; i++) {
    if (ops[i] !== DELETE) continue;
    deletions ??= new Map();
    deletions.set(i - from, { time: deleteTimes.get(i) ?? null });
  }
  return deletions;
}

/**
 * Whether the row at `index` is retracted and the next adds it again. An update looks like this when it changes only
 * columns that the plan has pruned.
 */
export function isNoChange({ rows, weights }: RowBatch, index: number): boolean {
  return weights[index] < 0 && weights[index + 1] === -weights[index] && sameValue(rows[index], rows[index + 1]);
}

/** The indices of the batch's real changes, inserts first, so that an update never leaves its key empty in between. */
export function insertsFirst(batch: RowBatch): number[] {
  const inserts: number[] = [];
  const retractions: number[] = [];
  for (let i = 0; i < batch.rows.length; i++) {
    if (isNoChange(batch, i)) i++;
    else if (batch.weights[i] > 0) inserts.push(i);
    else retractions.push(i);
  }
  return retractions.length > 0 ? inserts.concat(retractions) : inserts;
}
