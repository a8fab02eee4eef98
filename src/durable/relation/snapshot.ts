// A snapshot is the rows of a relation as they were at a segment number, `at`. An append-only relation's are its log up
// to there. An updating one's are its current rows with the later changes undone, so a snapshot costs the writer
// nothing.

import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import { END } from "../../engine/core/state.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { greaterKey } from "../storage/lsm/lines.ts";
import { segmentOf } from "./changelog.ts";
import type { Relation } from "./relation.ts";
import type { RowFilter } from "./row-filter.ts";
import { NO_FILTER } from "./row-filter.ts";
import { UndoWindow } from "./undo.ts";

/** A filter that matches little ends its page early, rather than hold up the object. */
const SCAN_CHARS = 32 * 1024 * 1024;
/** What passing over a row or a segment counts towards that, beside its characters. */
const STEP_CHARS = 100;
/** A resume point goes into a URL, so it holds only the start of a long position. */
export const POSITION_CHARS = 200;
/** The most in a chunk for another object, beside its bound on rows. */
const CHUNK_CHARS = 1024 * 1024;

/**
 * Where a scan goes on: after `skip` rows, counted from a row's position or, in an append-only relation, from a segment
 * number. Its JSON is stored in the offset of a receiver that is being sent a snapshot.
 */
export interface ResumePoint {
  readonly from: string;
  readonly skip: number;
}

export const SNAPSHOT_START: ResumePoint = { from: "", skip: 0 };

/** Gives false to stop the scan before this row. */
export type RowVisitor = (row: Row) => boolean;

/** Whether the log still has all that the scan needs. */
export function isSnapshotKept({ schema, log }: Relation, at: number, resume: ResumePoint): boolean {
  if (schema.changelogMode === "updating") return at >= log.start;
  return resume.from === "" || Number(resume.from) >= log.start;
}

/** Gives the point to go on from, or null at the end. The snapshot must be kept. */
export function scanSnapshot(
  relation: Relation,
  at: number,
  resume: ResumePoint,
  filter: RowFilter,
  visit: RowVisitor,
): ResumePoint | null {
  if (relation.schema.changelogMode === "append") return scanLog(relation, at, resume, filter, visit);
  if (filter.keyRow !== null && at === relation.log.end && resume === SNAPSHOT_START) {
    const row = relation.current.find(filter.keyRow);
    const isDone = row === undefined || !filter.matches(row) || visit(row);
    return isDone ? null : resume;
  }
  const next = scanCurrent(relation, at, resume, filter, visit);
  if (next === null) UndoWindow.forget(relation, at);
  return next;
}

export interface SnapshotChunk {
  readonly rows: Row[];
  /** Null after the last chunk. It stays valid over restarts. */
  readonly next: string | null;
}

/** The rows that follow the chunk whose `next` is `after`. Call it between commits, and keep the log from `at` on. */
export function readSnapshotChunk(
  relation: Relation,
  at: number,
  after: string | null,
  maxRows: number,
): SnapshotChunk {
  const resume: ResumePoint = after === null ? SNAPSHOT_START : JSON.parse(after);
  if (!isSnapshotKept(relation, at, resume)) throw new RangeError(`The log no longer holds the snapshot at ${at}.`);
  const rows: Row[] = [];
  let chars = 0;
  const next = scanSnapshot(relation, at, resume, NO_FILTER, (row) => {
    if (rows.length >= maxRows || chars >= CHUNK_CHARS) return false;
    rows.push(row);
    chars += sizeOf(row, JSON_CHARS);
    return true;
  });
  return { rows, next: next && JSON.stringify(next) };
}

function scanLog(
  { log }: Relation,
  at: number,
  resume: ResumePoint,
  filter: RowFilter,
  visit: RowVisitor,
): ResumePoint | null {
  let { skip } = resume;
  let chars = 0;
  const first = resume.from === "" ? log.start : Number(resume.from);
  for (let segmentNumber = first; segmentNumber < at; segmentNumber++, skip = 0) {
    if (chars > SCAN_CHARS) return { from: String(segmentNumber), skip: 0 };
    const entry = log.entry(segmentNumber);
    chars += entry.text.length + STEP_CHARS;
    if (entry.length === 0) continue;
    const segment = segmentOf(entry);
    // Only the filter's columns are parsed until a row matches.
    const narrow = filter.columns.length === 0 ? null : segment.rows(filter.columns.map((column) => [column]));
    const probe: Row = [];
    for (let i = skip; i < segment.length; i++) {
      if (narrow !== null) {
        for (const [c, column] of filter.columns.entries()) probe[column] = narrow[i][c];
        if (!filter.matches(probe)) continue;
      }
      if (!visit(segment.row(i))) return { from: String(segmentNumber), skip: i };
    }
  }
  return null;
}

function scanCurrent(
  relation: Relation,
  at: number,
  resume: ResumePoint,
  filter: RowFilter,
  visit: RowVisitor,
): ResumePoint | null {
  let next: ResumePoint | null = null;
  let { from, skip } = resume;
  // How many rows the scan has passed among those whose positions start with `from`.
  let passed = 0;
  let chars = 0;
  scanPositions(relation, at, greaterKey(from, filter.prefix), (position, row, count) => {
    if (!position.startsWith(filter.prefix)) return false;
    const start = position.slice(0, POSITION_CHARS);
    if (start !== from) {
      from = start;
      passed = 0;
      skip = 0;
    }
    const end = passed + count;
    // The copies that earlier pages gave are skipped.
    passed = Math.max(passed, Math.min(skip, end));
    if (passed === end) return true;
    if (chars <= SCAN_CHARS) {
      if (filter.matches(row)) while (passed < end && visit(row)) passed++;
      else {
        chars += sizeOf(row, JSON_CHARS) + STEP_CHARS;
        passed = end;
      }
    }
    if (passed < end) next = { from, skip: passed };
    return next === null;
  });
  return next;
}

type PositionVisitor = (position: string, row: Row, count: number) => boolean;

/** Merges the current rows with the differences since `at`, both in order of position, one undo window at a time. */
function scanPositions(relation: Relation, at: number, start: string, visit: PositionVisitor): void {
  let going = true;
  const offer = (position: string, row: Row, count: number): void => {
    if (count > 0) going = visit(position, row, count);
  };
  for (let from = start; going && from !== END; ) {
    const { differences, to } = UndoWindow.of(relation, at, from);
    let i = differences.findIndex(({ position }) => position >= from);
    if (i < 0) i = differences.length;
    const offerRemoved = (below: string): void => {
      for (; going && i < differences.length && differences[i].position < below; i++) {
        offer(differences[i].position, differences[i].row, -differences[i].gained);
      }
    };
    relation.current.scan(from, (position, row, count) => {
      if (position >= to) return false;
      offerRemoved(position);
      if (!going) return false;
      const difference = differences[i]?.position === position ? differences[i++] : undefined;
      offer(position, difference?.row ?? row, count - (difference?.gained ?? 0));
      return going;
    });
    offerRemoved(to);
    from = to;
  }
}
