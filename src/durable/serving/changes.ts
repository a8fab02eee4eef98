// The changelog as JSON, for GET /changes and for the stream.

import {
  INSERT,
  ROW_KIND_NAMES,
  type Segment,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from "../../engine/core/segment/segment.ts";
import { sameValue } from "../../engine/core/types/value.ts";
import { formatWatermark, rowWriter } from "../../engine/formats/output.ts";
import type { PageSize } from "../relation/snapshot.ts";
import type { ChangesRequest, Mode, Numbers } from "../rpc/read-request.ts";
import { refusal } from "../rpc/refusal.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";
import { answer, dropped, PAGE_CHARS } from "./responses.ts";
import { type Source, segmentOf } from "./source.ts";
import type { Audience } from "./subscribers.ts";

/** A long stretch of segments that only move time is passed over several pages. */
const PAGE_SEGMENTS = 100_000;

const OPENINGS = ROW_KIND_NAMES.map((op) => `{"op":"${op}","row":`);

/** The next change is the row with this offset, in the segment with this index or a later one. */
export interface Cursor {
  readonly index: number;
  readonly offset: number;
}

export interface Style {
  readonly mode: Mode;
  readonly numbers: Numbers;
}

export interface RenderedChanges {
  readonly texts: string[];
  readonly cursor: Cursor;
}

export function checkMode({ schema }: Source, mode: Mode): void {
  if (mode === "retract" || schema.changelogMode === "append" || schema.key !== null) return;
  const detail = "Mode `upsert` needs a key, and these rows are updated without one. Use mode `retract`.";
  throw refusal(400, "no_key", detail);
}

export function writeCursor({ id }: Source, { index, offset }: Cursor): string {
  return writeToken("cursor", id, index, offset);
}

export function readCursor({ id, log }: Source, token: string): Cursor {
  const [index, offset] = readToken("cursor", id, token);
  if (index > log.end) throw invalidToken("cursor");
  if (index >= log.start) {
    const skip = offset - log.offsetAt(index);
    if (skip < 0 || skip > (index < log.end ? log.entry(index).length : 0)) throw invalidToken("cursor");
  }
  return { index, offset };
}

/** The same place within what the log still holds, or null if a change after it is gone. */
export function keptCursor({ log }: Source, cursor: Cursor): Cursor | null {
  if (cursor.index >= log.start) return cursor;
  return cursor.offset === log.offsetAt(log.start) ? { index: log.start, offset: cursor.offset } : null;
}

export function insertJson(row: string): string {
  return `${OPENINGS[INSERT]}${row}}`;
}

/** Stops at `size`: exactly for rows, but for characters not between the halves of an update. */
export function renderChanges(source: Source, from: Cursor, style: Style, size: PageSize): RenderedChanges {
  const { log, schema } = source;
  const write = rowWriter(schema.columns, style);
  const texts: string[] = [];
  let chars = 0;
  let { index, offset } = from;
  for (; offset < log.rows && index - from.index < PAGE_SEGMENTS; index++) {
    const entry = log.entry(index);
    if (offset === entry.rowOffset + entry.length) continue;
    const segment = segmentOf(entry);
    for (let i = offset - entry.rowOffset; i < segment.length; i++, offset++) {
      const op = segment.ops?.[i] ?? INSERT;
      if (texts.length >= size.rows || (chars >= size.chars && op !== UPDATE_AFTER)) {
        return { texts, cursor: { index, offset } };
      }
      if (op === UPDATE_BEFORE && style.mode === "upsert") continue;
      if (schema.hidden.length > 0 && isUnseen(segment, op === UPDATE_AFTER ? i - 1 : i, schema.columns.length))
        continue;
      const text = `${OPENINGS[op]}${write(segment.row(i))}}`;
      texts.push(text);
      chars += text.length;
    }
  }
  return { texts, cursor: { index: offset === log.rows ? log.end : index, offset } };
}

/** Whether an update starts at `i` that changes only hidden columns. */
function isUnseen(segment: Segment, i: number, columns: number): boolean {
  if (segment.ops?.[i] !== UPDATE_BEFORE || segment.ops[i + 1] !== UPDATE_AFTER) return false;
  return sameValue(segment.row(i).slice(0, columns), segment.row(i + 1).slice(0, columns));
}

/** Never ahead of the changes that were read. */
export function watermarkAt({ log, schema }: Source, cursor: Cursor): string | null {
  return formatWatermark(log.watermarkAt(cursor.index), schema.watermarkType);
}

export async function readChanges(source: Source, audience: Audience, request: ChangesRequest): Promise<Response> {
  checkMode(source, request.mode);
  const { log, schema } = source;
  let from: Cursor = { index: 0, offset: 0 };
  if (request.cursor !== undefined) from = readCursor(source, request.cursor);
  else if (schema.changelogMode === "append") from = { index: log.start, offset: log.offsetAt(log.start) };

  const size = { rows: request.limit, chars: PAGE_CHARS };
  let page = renderChanges(source, kept(source, from), request, size);
  if (page.texts.length === 0 && request.waitSeconds > 0 && page.cursor.offset === log.rows) {
    const { cursor } = page;
    await audience.waitFor(() => log.rows > cursor.offset, request.waitSeconds * 1000);
    if (source.closed) throw dropped();
    page = renderChanges(source, kept(source, cursor), request, size);
  }
  const { texts, cursor } = page;
  const rest = {
    cursor: writeCursor(source, cursor),
    more: cursor.offset < log.rows,
    watermark: watermarkAt(source, cursor),
  };
  return answer(`{"changes":[${texts.join(",")}],${JSON.stringify(rest).slice(1)}`);
}

function kept(source: Source, cursor: Cursor): Cursor {
  const found = keptCursor(source, cursor);
  if (found !== null) return found;
  const gone = cursor.offset === 0 ? "The first changes are" : "The changes after this cursor are";
  const detail = `${gone} past their retention. Read /rows, and go on from the cursor that it gives.`;
  throw refusal(410, "cursor_expired", detail);
}
