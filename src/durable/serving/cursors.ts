// A cursor is a reader's place in a changelog. Users hold it as an opaque token.

import { formatWatermark } from "../../engine/formats/output.ts";
import type { Relation } from "../relation/relation.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";

/** The next change is the row at this offset, which is in this segment or a later one. */
export interface Cursor {
  readonly segmentNumber: number;
  readonly rowOffset: number;
}

export function writeCursor({ id }: Relation, { segmentNumber, rowOffset }: Cursor): string {
  return writeToken("cursor", id, segmentNumber, rowOffset);
}

export function readCursor({ id, log }: Relation, token: string): Cursor {
  const [segmentNumber, rowOffset] = readToken("cursor", id, token);
  if (segmentNumber > log.end) throw invalidToken("cursor");
  if (segmentNumber >= log.start) {
    const rowsRead = rowOffset - log.rowOffsetAt(segmentNumber);
    const rowsInSegment = segmentNumber < log.end ? log.entry(segmentNumber).length : 0;
    if (rowsRead < 0 || rowsRead > rowsInSegment) throw invalidToken("cursor");
  }
  return { segmentNumber, rowOffset };
}

/** The same place within what the log still holds, or null if a change after it is gone. */
export function keptCursor({ log }: Relation, cursor: Cursor): Cursor | null {
  if (cursor.segmentNumber >= log.start) return cursor;
  return cursor.rowOffset === log.rowOffsetAt(log.start)
    ? { segmentNumber: log.start, rowOffset: cursor.rowOffset }
    : null;
}

/** The cursor after all that the log holds now. */
export function endCursor({ log }: Relation): Cursor {
  return { segmentNumber: log.end, rowOffset: log.rowCount };
}

/** The watermark before the cursor's segment, which is never ahead of the changes that were read. */
export function watermarkAt({ log, schema }: Relation, cursor: Cursor): string | null {
  return formatWatermark(log.watermarkAt(cursor.segmentNumber), schema.watermarkType);
}
