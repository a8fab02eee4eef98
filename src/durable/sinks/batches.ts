// Cuts the next batch from a query's log. Given the same bounds it is the same batch, however the log was pushed.

import type { SinkSpec } from "../../engine/connectors/sink.ts";
import type { RowKind } from "../../engine/core/segment/segment.ts";
import { DELETE, INSERT, Segment, UPDATE_AFTER, UPDATE_BEFORE, weightOf } from "../../engine/core/segment/segment.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import { type Row, sameValue, type Value } from "../../engine/core/types/value.ts";
import type { RecordBatch } from "../rpc/delivery.ts";
import type { SinkBatch, SinkChange } from "./connection.ts";

export interface RefusedRow {
  readonly row: Row;
  readonly message: string;
}

export interface CutBatch extends SinkBatch {
  /** Rows that the sink could never take, and that would otherwise hold up all that follow. */
  readonly refused: readonly RefusedRow[];
  /** About how long its JSON is. */
  readonly chars: number;
}

export interface BatchBounds {
  /** The row offset at which the batch starts. */
  readonly from: number;
  /** The row offset at which it ends. Without that, it ends when it is full or the log ends. */
  readonly until: number | null;
  /** It is full once its JSON is about this long. */
  readonly maxChars: number;
}

/** What a change takes as JSON beside its columns. */
const CHANGE_CHARS = 20;

export function cutBatch(sink: SinkSpec, log: Iterable<RecordBatch>, { from, until, maxChars }: BatchBounds): CutBatch {
  const changes: SinkChange[] = [];
  const refused: RefusedRow[] = [];
  const nameChars = sink.columns.reduce((chars, { name }) => chars + name.length + 3, CHANGE_CHARS);
  let to = from;
  let chars = 0;
  for (const batch of log) {
    if (batch.to.rowOffset <= to) continue;
    const { rows, ops } = new Segment(batch.segment).changes();
    const firstOffset = batch.to.rowOffset - rows.length;
    for (let i = to - firstOffset; i < rows.length; i++, to++) {
      const row = rows[i];
      const op = ops?.[i] ?? INSERT;
      const startsUpdate = op === UPDATE_BEFORE && ops?.[i + 1] === UPDATE_AFTER;
      const endsUpdate = op === UPDATE_AFTER && ops?.[i - 1] === UPDATE_BEFORE;
      const keepsKey = (startsUpdate || endsUpdate) && isUpsert(sink, row, rows[startsUpdate ? i + 1 : i - 1]);

      // A batch has at least one row, and never parts the halves of an update.
      const roomNeeded = startsUpdate && !keepsKey ? 2 : 1;
      const isFull = changes.length + roomNeeded > sink.batchRows || chars >= maxChars;
      const endsHere = until === null ? isFull && to > from && !endsUpdate : to >= until;
      if (endsHere) return { from, to, changes, refused, chars };

      // The +U overwrites the old row, so its -U is not sent.
      if (startsUpdate && keepsKey) continue;
      chars += nameChars + sizeOf(row, JSON_CHARS);
      const message = faultOf(sink, row);
      // For an upsert sink, an update that changes the key is a delete and an insert.
      const sentOp = sink.mode === "upsert" && !keepsKey ? insertOrDelete(op) : op;
      if (message === null) changes.push({ op: sentOp, row, rowOffset: to });
      else if (weightOf(op) > 0) refused.push({ row, message });
    }
    if (to === until) break;
  }
  return { from, to, changes, refused, chars };
}

function insertOrDelete(op: RowKind): RowKind {
  return weightOf(op) > 0 ? INSERT : DELETE;
}

/** Whether the new half of an update replaces the old one by itself. */
function isUpsert(sink: SinkSpec, a: Row, b: Row): boolean {
  if (sink.mode !== "upsert" || !sink.key?.every((column) => sameValue(a[column], b[column]))) return false;
  return faultOf(sink, a) === null && faultOf(sink, b) === null;
}

function faultOf({ kind, columns, key }: SinkSpec, row: Row): string | null {
  for (let i = 0; i < columns.length; i++) {
    const { name, notNull } = columns[i];
    if (row[i] === null && (notNull || key?.includes(i))) {
      const rule = key?.includes(i) ? "is in its primary key" : "is NOT NULL";
      return `The sink skipped this row: \`${name}\` ${rule}, and has no value.`;
    }
    if (kind === "jdbc" && hasNul(row[i])) {
      return `The sink skipped this row: \`${name}\` has the character U+0000, which PostgreSQL cannot store.`;
    }
  }
  return null;
}

function hasNul(value: Value): boolean {
  return typeof value === "string" ? value.includes("\0") : Array.isArray(value) && value.some(hasNul);
}
