// Cuts the next batch from a query's log. Given the same bounds it is the same batch, however the log was pushed.

import type { SinkSpec } from "../../engine/connectors/sink.ts";
import { DELETE, INSERT, Segment, UPDATE_AFTER, UPDATE_BEFORE, weightOf } from "../../engine/core/segment/segment.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import { type Row, sameValue, type Value } from "../../engine/core/types/value.ts";
import type { Part } from "../rpc/delivery.ts";
import type { Batch, SinkChange } from "./connection.ts";

export interface Cut extends Batch {
  /** Rows that the sink could never take, and that would otherwise hold up all that follow. */
  readonly refused: readonly { readonly row: Row; readonly message: string }[];
}

/** About, as JSON. */
const BATCH_CHARS = 2 ** 20;

/** From the row `from` on: up to the row `until`, or if that is null, as far as the parts and the sink's bounds go. */
export function cutBatch(sink: SinkSpec, parts: Iterable<Part>, from: number, until: number | null): Cut {
  const changes: SinkChange[] = [];
  const refused: Cut["refused"][number][] = [];
  const nameChars = sink.columns.reduce((chars, { name }) => chars + name.length + 3, 20);
  let [to, chars] = [from, 0];
  for (const part of parts) {
    if (part.to.rows <= to) continue;
    const { rows, ops } = new Segment(part.segment).changes();
    for (let i = to - (part.to.rows - rows.length); i < rows.length; i++, to++) {
      const [row, op] = [rows[i], ops?.[i] ?? INSERT];
      const startsUpdate = op === UPDATE_BEFORE && ops?.[i + 1] === UPDATE_AFTER;
      const endsUpdate = op === UPDATE_AFTER && ops?.[i - 1] === UPDATE_BEFORE;
      const keepsKey = (startsUpdate || endsUpdate) && isUpsert(sink, row, rows[startsUpdate ? i + 1 : i - 1]);
      const wanted = startsUpdate && !keepsKey ? 2 : 1;
      const isFull = to > from && !endsUpdate && (changes.length + wanted > sink.batchRows || chars >= BATCH_CHARS);
      if (until === null ? isFull : to >= until) return { from, to, changes, refused };
      if (startsUpdate && keepsKey) continue;
      chars += nameChars + sizeOf(row, JSON_CHARS);
      const message = faultOf(sink, row);
      const alone = weightOf(op) > 0 ? INSERT : DELETE;
      if (message === null) changes.push({ op: sink.mode === "upsert" && !keepsKey ? alone : op, row, index: to });
      else if (weightOf(op) > 0) refused.push({ row, message });
    }
    if (to === until) break;
  }
  return { from, to, changes, refused };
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
      return `The sink skipped this row: \`${name}\` ${key?.includes(i) ? "is in its primary key" : "is NOT NULL"}, and has no value.`;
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
