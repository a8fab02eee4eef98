// Serves a relation to a one-shot SELECT. It pulls page by page, where a continuous query has its input pushed.

import { encodeSegment } from "../../engine/core/segment/segment.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Tuning } from "../platform/tuning.ts";
import type { Relation } from "../relation/relation.ts";
import type { Retention } from "../relation/retention.ts";
import { type ResumePoint, readSnapshotChunk, SNAPSHOT_START } from "../relation/snapshot.ts";
import type { RecordBatch, ScanHints, ScanPage, ScanRange } from "../rpc/delivery.ts";
import { hasReached, type Offset } from "../rpc/offset.ts";
import { refusal } from "../rpc/refusal.ts";
import type { BatchReader } from "./batch-reader.ts";
import { KeyRanges } from "./key-ranges.ts";

/** The size of a short page: of a snapshot, and of a log. */
const SHORT_ROWS = 256;
const SHORT_CHARS = 32 * 1024;

const NO_PAGE: ScanPage = { batches: [], next: null };

export class Scanner {
  readonly #relation: Relation;
  readonly #reader: BatchReader;
  readonly #retention: Retention;
  readonly #tuning: Tuning;

  constructor(relation: Relation, reader: BatchReader, retention: Retention, tuning: Tuning) {
    this.#relation = relation;
    this.#reader = reader;
    this.#retention = retention;
    this.#tuning = tuning;
  }

  /** The first call has no `range`, and fixes the end of the scan at the end of the log. */
  page(history: boolean, range: ScanRange | null, hints: ScanHints): ScanPage {
    const reader = this.#reader;
    const { from, end } = range ?? { from: reader.start(history), end: reader.head().segmentNumber };
    if (range !== null) this.#retention.release(from.segmentNumber);
    if (hints.hold === "renew") this.#retention.hold(from.segmentNumber);
    if (hints.hold !== undefined) return NO_PAGE;
    if (!reader.isKept(from)) {
      throw refusal(503, "unavailable", "Retention removed rows while the SELECT was reading them. Retry it.");
    }
    const isSnapshot = from.snapshot !== undefined && this.#relation.isUpdating;
    const batches = isSnapshot ? [this.#readSnapshot(from, range === null, hints)] : this.#readLog(from, end, hints);
    const reached = batches.at(-1)?.to ?? from;
    if (hasReached(reached, end)) return { batches, next: null };
    this.#retention.hold(reached.segmentNumber);
    return { batches, next: { from: reached, end } };
  }

  #readLog(from: Offset, end: number, { short }: ScanHints): RecordBatch[] {
    // A SELECT is one step, so it need not get a large commit in one page.
    const batches = this.#reader.read({ ...from, midCommit: true }, short ? SHORT_CHARS : this.#tuning.pushChars);
    return batches.filter((batch) => batch.to.segmentNumber <= end);
  }

  /** Only during the first call are the current rows those of the snapshot, so only then can keys be looked up. */
  #readSnapshot(from: Offset, isFirst: boolean, { required = [], short }: ScanHints): RecordBatch {
    const { snapshotRows, pushChars } = this.#tuning;
    const ranges = KeyRanges.of(this.#relation, required);
    const found = isFirst ? ranges?.lookUp(snapshotRows, pushChars) : null;
    if (found) return snapshotBatch(found, from, null);
    const page = from.snapshot?.page;
    const reached: ResumePoint = page ? JSON.parse(page) : SNAPSHOT_START;
    const resume = ranges === null ? reached : ranges.seek(reached);
    if (resume === null) return snapshotBatch([], from, null);
    const maxRows = short ? Math.min(SHORT_ROWS, snapshotRows) : snapshotRows;
    const { rows, next } = readSnapshotChunk(this.#relation, from.segmentNumber, JSON.stringify(resume), maxRows);
    return snapshotBatch(rows, from, next);
  }
}

/** It has no watermark, since a bounded plan reads none. */
function snapshotBatch(rows: Row[], { segmentNumber, rowOffset }: Offset, nextPage: string | null): RecordBatch {
  const segment = encodeSegment({ rows, ops: null, watermarks: [], idle: false });
  return { segment, to: { segmentNumber, rowOffset, ...(nextPage !== null && { snapshot: { page: nextPage } }) } };
}
