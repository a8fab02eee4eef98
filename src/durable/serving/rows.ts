// GET /rows: one snapshot, in pages of JSON or as a stream of CSV or NDJSON.

import type { Row } from "../../engine/core/types/value.ts";
import { csvHeader, csvRowWriter, formatWatermark, rowWriter } from "../../engine/formats/output.ts";
import type { Relation } from "../relation/relation.ts";
import type { RowFilter } from "../relation/row-filter.ts";
import { isSnapshotKept, type ResumePoint, SNAPSHOT_START } from "../relation/snapshot.ts";
import type { RowsRequest } from "../rpc/read-request.ts";
import { type Refusal, refusal } from "../rpc/refusal.ts";
import { compileFilter } from "./filter.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";
import { columnsJson, PAGE_CHARS, renderSnapshot } from "./pages.ts";
import { answer, droppedWhileRead } from "./responses.ts";

const EXPORT_SIZE = { rows: Number.POSITIVE_INFINITY, chars: 256 * 1024 };
/** Undoing more changes than this for a page would hold up the object for seconds. */
const UNDO_ROWS = 5_000_000;

/** A snapshot, and how far it has been read. A page token holds the same. */
interface RowsPageState {
  readonly at: number;
  readonly rowOffset: number;
  readonly watermark: number;
  readonly resume: ResumePoint;
}

export function readRows(relation: Relation, request: RowsRequest): Response {
  const { id, schema, log } = relation;
  const filter = compileFilter(schema, request.filter);
  const page =
    request.page === undefined
      ? { at: log.end, rowOffset: log.rowCount, watermark: log.watermark, resume: SNAPSHOT_START }
      : readPage(relation, request.page);
  const cursor = writeToken("cursor", id, page.at, page.rowOffset);
  const write = rowWriter(schema.columns, request);
  if (request.format !== "json") {
    const csv = request.format === "csv";
    const body = csv
      ? exportStream(relation, page, filter, csvHeader(schema.columns), csvRowWriter(schema.columns))
      : exportStream(relation, page, filter, "", (row) => `${write(row)}\n`);
    const response = answer(body, csv ? "text/csv; charset=utf-8" : "application/x-ndjson");
    response.headers.set("Tidemark-Cursor", cursor);
    return response;
  }
  const size = { rows: request.limit, chars: PAGE_CHARS };
  const { texts, next } = renderSnapshot(relation, page.at, page.resume, filter, size, write);
  const token = next && writeToken("rows", id, page.at, page.rowOffset, String(page.watermark), next.from, next.skip);
  const rest = JSON.stringify({
    cursor,
    watermark: formatWatermark(page.watermark, schema.watermarkType),
    next: token,
  });
  return answer(`{"columns":${columnsJson(schema.columns)},"rows":[${texts.join(",")}],${rest.slice(1)}`);
}

function readPage(relation: Relation, token: string): RowsPageState {
  const [at, rowOffset, watermark, from, skip] = readToken("rows", relation.id, token);
  const { schema, log } = relation;
  const updating = schema.changelogMode === "updating";
  const isWellFormed = /^-?\d{1,16}$/.test(watermark) && (updating || /^\d{1,15}$/.test(from));
  if (at > log.end || !isWellFormed) throw invalidToken("rows");
  const resume = { from, skip };
  if (!isSnapshotKept(relation, at, resume) || (updating && log.rowCount - rowOffset > UNDO_ROWS)) throw expired();
  return { at, rowOffset, watermark: Number(watermark), resume };
}

function expired(): Refusal {
  return refusal(410, "page_expired", "This snapshot is too old to read on. Start again from the first page.");
}

/**
 * Reads on only as fast as the client does. A failure breaks the stream, so that a short export cannot pass as whole.
 */
function exportStream(
  relation: Relation,
  page: RowsPageState,
  filter: RowFilter,
  header: string,
  write: (row: Row) => string,
): ReadableStream<Uint8Array> {
  const encoder = new TextEncoder();
  let { texts, next } = renderSnapshot(relation, page.at, page.resume, filter, EXPORT_SIZE, write);
  texts.unshift(header);
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    let text = texts.join("");
    while (text === "" && next !== null) {
      await relation.durable();
      if (relation.closed) throw droppedWhileRead();
      if (!isSnapshotKept(relation, page.at, next)) throw expired();
      ({ texts, next } = renderSnapshot(relation, page.at, next, filter, EXPORT_SIZE, write));
      text = texts.join("");
    }
    texts = [];
    if (text !== "") controller.enqueue(encoder.encode(text));
    if (next === null) controller.close();
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
