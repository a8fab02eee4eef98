// GET /rows: one snapshot, in pages of JSON or as a stream of CSV or NDJSON.

import type { Row } from "../../engine/core/types/value.ts";
import { csvHeader, csvRowWriter, formatWatermark, rowWriter } from "../../engine/formats/output.ts";
import { FIRST_PLACE, isKept, type Place, renderSnapshot } from "../relation/snapshot.ts";
import type { RowsRequest } from "../rpc/read-request.ts";
import { type Refusal, refusal } from "../rpc/refusal.ts";
import { compileFilter, type Filter } from "./filter.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";
import { answer, dropped, PAGE_CHARS } from "./responses.ts";
import { columnsJson, type Source } from "./source.ts";

const EXPORT_SIZE = { rows: Number.POSITIVE_INFINITY, chars: 256 * 1024 };
/** Undoing more changes than this for a page would hold up the object for seconds. */
const UNDO_ROWS = 5_000_000;

interface Page {
  readonly at: number;
  readonly offset: number;
  readonly watermark: number;
  readonly place: Place;
}

export function readRows(source: Source, request: RowsRequest): Response {
  const { id, schema, log } = source;
  const filter = compileFilter(schema, request.filter);
  const page =
    request.page === undefined
      ? { at: log.end, offset: log.rows, watermark: log.watermark, place: FIRST_PLACE }
      : readPage(source, request.page);
  const cursor = writeToken("cursor", id, page.at, page.offset);
  const write = rowWriter(schema.columns, request);
  if (request.format !== "json") {
    const csv = request.format === "csv";
    const body = csv
      ? exported(source, page, filter, csvHeader(schema.columns), csvRowWriter(schema.columns))
      : exported(source, page, filter, "", (row) => `${write(row)}\n`);
    const response = answer(body, csv ? "text/csv; charset=utf-8" : "application/x-ndjson");
    response.headers.set("Tidemark-Cursor", cursor);
    return response;
  }
  const size = { rows: request.limit, chars: PAGE_CHARS };
  const { texts, next } = renderSnapshot(source, page.at, page.place, filter, size, write);
  const token = next && writeToken("rows", id, page.at, page.offset, String(page.watermark), next.from, next.skip);
  const rest = JSON.stringify({
    cursor,
    watermark: formatWatermark(page.watermark, schema.watermarkType),
    next: token,
  });
  return answer(`{"columns":${columnsJson(schema)},"rows":[${texts.join(",")}],${rest.slice(1)}`);
}

function readPage(source: Source, token: string): Page {
  const [at, offset, watermark, from, skip] = readToken("rows", source.id, token);
  const { schema, log } = source;
  const updating = schema.changelogMode === "updating";
  if (at > log.end || !/^-?\d{1,16}$/.test(watermark) || !(updating || /^\d{1,15}$/.test(from))) {
    throw invalidToken("rows");
  }
  const place = { from, skip };
  if (!isKept(source, at, place) || (updating && log.rows - offset > UNDO_ROWS)) throw expired();
  return { at, offset, watermark: Number(watermark), place };
}

function expired(): Refusal {
  return refusal(410, "page_expired", "This snapshot is too old to read on. Start again from the first page.");
}

/** Reads on only as fast as the client does. A failure breaks the stream, so that a short export cannot pass as whole. */
function exported(
  source: Source,
  page: Page,
  filter: Filter,
  header: string,
  write: (row: Row) => string,
): ReadableStream<Uint8Array> {
  const encoder = new TextEncoder();
  let { texts, next } = renderSnapshot(source, page.at, page.place, filter, EXPORT_SIZE, write);
  texts.unshift(header);
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    let text = texts.join("");
    while (text === "" && next !== null) {
      await source.durable();
      if (source.closed) throw dropped();
      if (!isKept(source, page.at, next)) throw expired();
      ({ texts, next } = renderSnapshot(source, page.at, next, filter, EXPORT_SIZE, write));
      text = texts.join("");
    }
    texts = [];
    if (text !== "") controller.enqueue(encoder.encode(text));
    if (next === null) controller.close();
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
