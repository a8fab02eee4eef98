// An export: all rows of a snapshot as one stream of CSV or NDJSON. The runtime may end a broken stream as if it were
// whole. So an export that fails first sends a line that does not parse. One whose object is reset cannot, and for that
// a client can name a line that only a whole export ends with.

import { LIMITS } from "../../engine/core/limits.ts";
import { csvHeader, csvRowWriter } from "../../engine/formats/output.ts";
import { isSnapshotKept, type ResumePoint } from "../relation/snapshot.ts";
import type { RowsRequest } from "../rpc/read-request.ts";
import { Refusal, refusal } from "../rpc/refusal.ts";
import { type BodySource, type BodyStep, StreamedBody } from "./body.ts";
import type { ServingContext } from "./context.ts";
import { pageExpired, renderSnapshot, type SnapshotView } from "./pages.ts";
import { Part } from "./part.ts";
import { answer, droppedWhileRead } from "./responses.ts";

const PART_SIZE = { rows: Number.POSITIVE_INFINITY, chars: 256 * 1024 };
/** A client that does not read cannot be told of the deadline. Its stream is broken this much later. */
const GRACE_MS = 60_000;

interface ExportFormat {
  readonly header: string;
  /** What follows the last row of a whole export. */
  readonly footer: string;
  readonly lineEnd: string;
}

/** `view` writes rows as JSON. */
export function exportAnswer(
  context: ServingContext,
  view: SnapshotView,
  resume: ResumePoint,
  request: RowsRequest,
): Response {
  const { columns } = view.relation.schema;
  const isCsv = request.format === "csv";
  const lineEnd = isCsv ? "\r\n" : "\n";
  const footer = request.end === undefined ? "" : request.end + lineEnd;
  const format = { header: isCsv ? csvHeader(columns) : "", footer, lineEnd };
  const write: SnapshotView["write"] = isCsv ? csvRowWriter(columns) : (row) => view.write(row) + lineEnd;
  const { body } = new Export(context, { ...view, write }, resume, format);
  return answer(body.stream, isCsv ? "text/csv; charset=utf-8" : "application/x-ndjson");
}

class Export implements BodySource {
  readonly body: StreamedBody;
  readonly #view: SnapshotView;
  readonly #format: ExportFormat;
  readonly #context: ServingContext;
  readonly #deadline: number;
  /** Null once the last rows are rendered. */
  #resume: ResumePoint | null = null;
  #cancelTimer: (() => void) | null = null;

  constructor(context: ServingContext, view: SnapshotView, start: ResumePoint, format: ExportFormat) {
    this.#view = view;
    this.#format = format;
    this.#context = context;
    this.#deadline = context.clock.now() + LIMITS.exportHours * 3_600_000;
    this.body = new StreamedBody(context, this, this.#render(start, format.header));
  }

  next(): BodyStep {
    const { relation, clock, pacer } = this.#context;
    if (this.#resume === null) return null;
    if (relation.closed) throw droppedWhileRead();
    if (clock.now() >= this.#deadline) throw tookTooLong();
    if (!isSnapshotKept(relation, this.#view.at, this.#resume)) throw pageExpired();
    if (pacer.mustPause) return pacer.pause();
    return this.#render(this.#resume, "") ?? Promise.resolve();
  }

  /** The timer starts only now, so that a body which nobody reads does not keep the object in memory. */
  onRead(): void {
    const { clock } = this.#context;
    const millis = this.#deadline + GRACE_MS - clock.now();
    this.#cancelTimer ??= clock.setTimer(millis, () => this.body.fail(tookTooLong()));
  }

  onEnd(): void {
    this.#cancelTimer?.();
  }

  /** The quote is never closed, which is an error in both formats. */
  failureNotice(error: unknown): Uint8Array {
    const reason = error instanceof Refusal ? error.problem.detail : "Its rows could not be read.";
    return new TextEncoder().encode(`${this.#format.lineEnd}"The export was cut off. ${reason}`);
  }

  /** Null if there is nothing to send yet. */
  #render(resume: ResumePoint, before: string): Part | null {
    const rows = renderSnapshot(this.#view, resume, PART_SIZE);
    this.#resume = rows.next;
    const after = rows.next === null ? this.#format.footer : "";
    const isEmpty = rows.texts.length === 0 && before === "" && after === "";
    return isEmpty ? null : new Part(this.#view.relation, rows, { before, between: "", after });
  }
}

function tookTooLong(): Refusal {
  const detail = `An export may take ${LIMITS.exportHours} hours. Read it faster, or read /rows in pages.`;
  return refusal(408, "export_timeout", detail);
}
