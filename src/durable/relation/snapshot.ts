// The rows of a relation as they were at a log index. An append-only relation's are its log up to there; an updating
// one's are its current rows with the later changes undone.
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import { END } from "../../engine/core/state.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Filter } from "../serving/filter.ts";
import { type Source, segmentOf } from "../serving/source.ts";
import { greaterKey } from "../storage/lsm/lines.ts";
import { Undo } from "./undo.ts";

/** A filter that matches little ends its page early, rather than hold up the object. */
const SCAN_CHARS = 32 * 1024 * 1024;
/** What passing a row or a segment costs beside its characters. */
const STEP_CHARS = 100;
/** A place goes into a URL, so it holds only the start of a long position. */
const PLACE_CHARS = 200;

/** Where a scan goes on: after `skip` rows, counted from a position or from the index of a segment. */
export interface Place {
  readonly from: string;
  readonly skip: number;
}

export const FIRST_PLACE: Place = { from: "", skip: 0 };

/** False refuses the row, and the scan stops before it. */
export type RowVisitor = (row: Row) => boolean;

/** Whether the log still has all that the scan needs. */
export function isKept({ schema, log }: Source, at: number, place: Place): boolean {
  return schema.changelogMode === "updating" ? at >= log.start : place.from === "" || Number(place.from) >= log.start;
}

/** Gives the place to go on from, or null at the end. The snapshot must be kept. */
export function scanSnapshot(
  source: Source,
  at: number,
  place: Place,
  filter: Filter,
  visit: RowVisitor,
): Place | null {
  if (source.schema.changelogMode === "append") return scanLog(source, at, place, filter, visit);
  if (filter.keyRow !== null && at === source.log.end && place === FIRST_PLACE) {
    const row = source.current.find(filter.keyRow);
    return row === undefined || !filter.matches(row) || visit(row) ? null : place;
  }
  const next = scanCurrent(source, at, place, filter, visit);
  if (next === null) Undo.forget(source, at);
  return next;
}

function scanLog({ log }: Source, at: number, place: Place, filter: Filter, visit: RowVisitor): Place | null {
  let { skip } = place;
  let chars = 0;
  for (let index = place.from === "" ? log.start : Number(place.from); index < at; index++, skip = 0) {
    if (chars > SCAN_CHARS) return { from: String(index), skip: 0 };
    const entry = log.entry(index);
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
      if (!visit(segment.row(i))) return { from: String(index), skip: i };
    }
  }
  return null;
}

function scanCurrent(source: Source, at: number, place: Place, filter: Filter, visit: RowVisitor): Place | null {
  let next: Place | null = null;
  let { from, skip } = place;
  let passed = 0;
  let chars = 0;
  scanPositions(source, at, greaterKey(from, filter.prefix), (position, row, count) => {
    if (!position.startsWith(filter.prefix)) return false;
    const start = position.slice(0, PLACE_CHARS);
    if (start !== from) [from, passed, skip] = [start, 0, 0];
    const end = passed + count;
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

function scanPositions(source: Source, at: number, start: string, visit: PositionVisitor): void {
  let going = true;
  const offer = (position: string, row: Row, count: number): void => {
    if (count > 0) going = visit(position, row, count);
  };
  for (let from = start; going && from !== END; ) {
    const { differences, to } = Undo.of(source, at, from);
    let i = differences.findIndex(({ position }) => position >= from);
    if (i < 0) i = differences.length;
    const offerRemoved = (below: string): void => {
      for (; going && i < differences.length && differences[i].position < below; i++) {
        offer(differences[i].position, differences[i].row, -differences[i].gained);
      }
    };
    source.current.scan(from, (position, row, count) => {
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

export interface Rendered {
  readonly texts: string[];
  readonly next: Place | null;
}

export interface PageSize {
  readonly rows: number;
  readonly chars: number;
}

/** One page of a snapshot as texts. */
export function renderSnapshot(
  source: Source,
  at: number,
  place: Place,
  filter: Filter,
  size: PageSize,
  write: (row: Row) => string,
): Rendered {
  const texts: string[] = [];
  let chars = 0;
  const next = scanSnapshot(source, at, place, filter, (row) => {
    if (texts.length >= size.rows || chars >= size.chars) return false;
    const text = write(row);
    texts.push(text);
    chars += text.length;
    return true;
  });
  return { texts, next };
}
