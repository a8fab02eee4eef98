// A snapshot is the rows of a relation as they were at a segment number, `at`. An append-only relation's are its log up
// to there. An updating one's are its current rows with the later changes undone, so a snapshot costs the writer
// nothing.

import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { greaterKey } from "../storage/lsm/lines.ts";
import { segmentOf } from "./changelog.ts";
import type { CurrentRows, PositionVisitor } from "./current-rows.ts";
import type { DifferenceIterator } from "./differences.ts";
import type { Relation } from "./relation.ts";
import type { RowFilter } from "./row-filter.ts";
import { NO_FILTER } from "./row-filter.ts";

/** What passing over a row or a segment counts towards `scanChars`, beside its characters. */
export const STEP_CHARS = 100;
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

/** The same point, in a form that stays at its row when an append-only log is trimmed. */
export function anchored({ log, isUpdating }: Relation, resume: ResumePoint): ResumePoint {
  return isUpdating || resume.from !== "" ? resume : { from: String(log.start), skip: resume.skip };
}

/**
 * Does a bounded amount of work, and gives the point to go on from, or null at the end. That may be the same point
 * again, while the changes since the snapshot are being read. The snapshot must be kept.
 */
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
  return scanCurrent(relation, at, resume, filter, visit);
}

export interface SnapshotChunk {
  readonly rows: Row[];
  /** Null after the last chunk. It stays valid over restarts, and differs from that of the chunk before. */
  readonly next: string | null;
}

/** A receiver tells pushes apart by their offsets, so a chunk with no rows counts up where it cannot move on. */
interface ChunkPoint extends ResumePoint {
  readonly emptyChunks?: number;
}

/** The rows that follow the chunk whose `next` is `after`. Call it between commits, and keep the log from `at` on. */
export function readSnapshotChunk(
  relation: Relation,
  at: number,
  after: string | null,
  maxRows: number,
): SnapshotChunk {
  const resume: ChunkPoint = after === null ? SNAPSHOT_START : JSON.parse(after);
  if (!isSnapshotKept(relation, at, resume)) throw new RangeError(`The log no longer holds the snapshot at ${at}.`);
  const rows: Row[] = [];
  let chars = 0;
  const next = scanSnapshot(relation, at, resume, NO_FILTER, (row) => {
    if (rows.length >= maxRows || chars >= CHUNK_CHARS) return false;
    rows.push(row);
    chars += sizeOf(row, JSON_CHARS);
    return true;
  });
  if (next === null) return { rows, next };
  const emptyChunks = rows.length === 0 ? (resume.emptyChunks ?? 0) + 1 : undefined;
  const point: ChunkPoint = { from: next.from, skip: next.skip, emptyChunks };
  return { rows, next: JSON.stringify(point) };
}

function scanLog(
  { log, cache, meter, tuning }: Relation,
  at: number,
  resume: ResumePoint,
  filter: RowFilter,
  visit: RowVisitor,
): ResumePoint | null {
  let { skip } = resume;
  let chars = 0;
  const first = resume.from === "" ? log.start : Number(resume.from);
  for (let segmentNumber = first; segmentNumber < at; segmentNumber++, skip = 0) {
    if (chars > tuning.scanChars) return { from: String(segmentNumber), skip: 0 };
    const entry = log.entry(segmentNumber);
    chars += entry.text.length + STEP_CHARS;
    meter.spendChars(entry.text.length + STEP_CHARS);
    if (entry.length === 0) continue;
    const segment = segmentOf(cache, entry);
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

/**
 * Any number of rows can share the start of a long position. So the cache keeps the whole position of a resume point,
 * and the next page need not pass them all again.
 */
interface Bookmark {
  readonly position: string;
  /** How many rows come before it, among those whose positions have the same start. */
  readonly passed: number;
}

function scanCurrent(
  relation: Relation,
  at: number,
  resume: ResumePoint,
  filter: RowFilter,
  visit: RowVisitor,
): ResumePoint | null {
  const { cache, meter, tuning, undos } = relation;
  const bookmarkKey = (point: ResumePoint): string =>
    ["bookmark", at, point.skip, point.from, filter.prefix].join("\t");
  const first = cache.get<Bookmark>(bookmarkKey(resume));
  const start = first?.position ?? greaterKey(resume.from, filter.prefix);
  const differences = undos.differences(at, start, filter.prefix);
  if (differences === null) return resume;

  let { from, skip } = resume;
  // How many rows the scan has passed among those whose positions start with `from`.
  let passed = first?.passed ?? 0;
  let chars = 0;
  /** Gives the copies of a row from `skip` up to `end`, since the earlier were given before. Says whether all fit. */
  const giveCopies = (row: Row | null, end: number): boolean => {
    if (row !== null && skip < end && filter.matches(row)) {
      while (skip < end && visit(row)) skip++;
      return skip === end;
    }
    chars += sizeOf(row, JSON_CHARS);
    skip = Math.max(skip, end);
    return true;
  };
  // The compiler does not see that the visitor assigns it.
  let stop = null as Bookmark | null;
  scanPositions(relation.current, differences, start, (position, row, count) => {
    if (!position.startsWith(filter.prefix)) return false;
    const positionStart = position.slice(0, POSITION_CHARS);
    if (positionStart !== from) {
      from = positionStart;
      passed = 0;
      skip = 0;
    }
    if (chars <= tuning.scanChars && giveCopies(row, passed + count)) passed += count;
    else stop = { position, passed };
    chars += position.length + STEP_CHARS;
    return stop === null;
  });
  meter.spendChars(chars);
  if (stop === null) return null;
  const next = { from, skip };
  if (stop.position !== from) cache.set(bookmarkKey(next), stop, 2 * stop.position.length);
  return next;
}

/** Merges the current rows with their differences from a snapshot, and so visits the snapshot's rows. */
function scanPositions(current: CurrentRows, next: DifferenceIterator, from: string, visit: PositionVisitor): void {
  let difference = next();
  let goesOn = true;
  /** Visits the positions below that one, or with null all, which have no current row. */
  const visitRemoved = (below: string | null): void => {
    for (; goesOn && difference !== undefined && (below === null || difference.position < below); difference = next()) {
      goesOn = visit(difference.position, difference.row, -difference.gained);
    }
  };
  current.scan(from, (position, row, count) => {
    visitRemoved(position);
    if (!goesOn) return false;
    if (difference?.position === position) {
      goesOn = visit(position, difference.row ?? row, count - difference.gained);
      difference = next();
    } else goesOn = visit(position, row, count);
    return goesOn;
  });
  visitRemoved(null);
}
