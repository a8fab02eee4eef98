// GET /rows: one snapshot, in pages of JSON or as an export.

import { formatWatermark, rowWriter } from "../../engine/formats/output.ts";
import type { Relation } from "../relation/relation.ts";
import { isSnapshotKept, type ResumePoint, SNAPSHOT_START } from "../relation/snapshot.ts";
import type { RowsRequest } from "../rpc/read-request.ts";
import type { ServingContext } from "./context.ts";
import { exportAnswer } from "./export.ts";
import { compileFilter } from "./filter.ts";
import { pageAnswer } from "./page-answer.ts";
import { invalidToken, readToken, writeToken } from "./page-tokens.ts";
import { columnsJson, PAGE_CHARS, pageExpired, renderSnapshot } from "./pages.ts";
import { listIn } from "./part.ts";

/** A snapshot, and how far it has been read. A page token holds the same. */
interface RowsPageState {
  readonly at: number;
  readonly rowOffset: number;
  readonly watermark: number;
  readonly resume: ResumePoint;
}

export function readRows(context: ServingContext, request: RowsRequest): Response {
  const { relation } = context;
  const { id, schema, log } = relation;
  const filter = compileFilter(schema, request.filter);
  const page =
    request.page === undefined
      ? { at: log.end, rowOffset: log.rowCount, watermark: log.watermark, resume: SNAPSHOT_START }
      : readPage(relation, request.page);
  const cursor = writeToken("cursor", id, page.at, page.rowOffset);
  const view = { relation, at: page.at, filter, write: rowWriter(schema.columns, request) };
  if (request.format !== "json") {
    const response = exportAnswer(context, view, page.resume, request);
    response.headers.set("Tidemark-Cursor", cursor);
    return response;
  }
  const rendered = renderSnapshot(view, page.resume, { rows: request.limit, chars: PAGE_CHARS });
  const { next } = rendered;
  const token = next && writeToken("rows", id, page.at, page.rowOffset, String(page.watermark), next.from, next.skip);
  const rest = JSON.stringify({
    cursor,
    watermark: formatWatermark(page.watermark, schema.watermarkType),
    next: token,
  });
  const layout = listIn(`{"columns":${columnsJson(schema.columns)},"rows":[`, `],${rest.slice(1)}`);
  return pageAnswer(context, rendered, layout);
}

function readPage(relation: Relation, token: string): RowsPageState {
  const [at, rowOffset, watermark, from, skip] = readToken("rows", relation.id, token);
  const isWellFormed = /^-?\d{1,16}$/.test(watermark) && (relation.isUpdating || /^\d{1,15}$/.test(from));
  if (at > relation.log.end || !isWellFormed) throw invalidToken("rows");
  const resume = { from, skip };
  if (!isSnapshotKept(relation, at, resume)) throw pageExpired();
  return { at, rowOffset, watermark: Number(watermark), resume };
}
