// What the answers that hold rows have in common.
import type { Field } from "../../engine/core/types/sql-type.ts";
import { typeName } from "../../engine/core/types/sql-type.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Relation } from "../relation/relation.ts";
import type { RowFilter } from "../relation/row-filter.ts";
import type { ResumePoint } from "../relation/snapshot.ts";
import { anchored, isSnapshotKept, scanSnapshot } from "../relation/snapshot.ts";
import { type Refusal, refusal } from "../rpc/refusal.ts";

/** A page ends early once it has this many characters, since it is built in memory. */
export const PAGE_CHARS = 4 * 1024 * 1024;

export function columnsJson(columns: readonly Field[]): string {
  return JSON.stringify(columns.map(({ name, type }) => ({ name, type: typeName(type) })));
}

export interface PageSize {
  readonly rows: number;
  readonly chars: number;
}

/**
 * Renders the same texts each time, without keeping them in memory. It throws if their rows are gone, and gives null
 * if it has done a call's work and must be called again.
 */
export type Renderer = () => string[] | null;

/** The texts of a page or frame. */
export interface Rendered {
  readonly texts: string[];
  readonly again: Renderer;
}

export interface RenderedRows extends Rendered {
  readonly next: ResumePoint | null;
}

/** What stays the same for all pages of a snapshot. */
export interface SnapshotView {
  readonly relation: Relation;
  readonly at: number;
  readonly filter: RowFilter;
  write(row: Row): string;
}

/** One page of a snapshot as texts. The snapshot must be kept. */
export function renderSnapshot(view: SnapshotView, resume: ResumePoint, size: PageSize): RenderedRows {
  const { relation, at, filter } = view;
  const texts: string[] = [];
  let chars = 0;
  const next = scanSnapshot(relation, at, resume, filter, (row) => {
    if (texts.length >= size.rows || chars >= size.chars) return false;
    const text = view.write(row);
    texts.push(text);
    chars += text.length;
    return true;
  });
  relation.meter.spend(texts.length);
  return { texts, next, again: rowsRenderer(view, anchored(relation, resume), texts.length) };
}

function rowsRenderer(view: SnapshotView, start: ResumePoint, count: number): Renderer {
  const { relation, at, filter } = view;
  let texts: string[] = [];
  let resume: ResumePoint | null = start;
  return () => {
    if (count === 0) return [];
    if (resume === null || !isSnapshotKept(relation, at, resume)) throw pageExpired();
    resume = scanSnapshot(relation, at, resume, filter, (row) => texts.push(view.write(row)) < count);
    if (texts.length < count) return null;
    const all = texts;
    texts = [];
    resume = start;
    relation.meter.spend(count);
    return all;
  };
}

export function pageExpired(): Refusal {
  return refusal(410, "page_expired", "This snapshot is too old to read on. Start again from the first page.");
}
