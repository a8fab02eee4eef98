// What the answers that hold rows have in common.
import type { Field } from "../../engine/core/types/sql-type.ts";
import { typeName } from "../../engine/core/types/sql-type.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Relation } from "../relation/relation.ts";
import type { RowFilter } from "../relation/row-filter.ts";
import type { ResumePoint } from "../relation/snapshot.ts";
import { scanSnapshot } from "../relation/snapshot.ts";

/** A page ends early once it has this many characters, since it is built in memory. */
export const PAGE_CHARS = 4 * 1024 * 1024;

export function columnsJson(columns: readonly Field[]): string {
  return JSON.stringify(columns.map(({ name, type }) => ({ name, type: typeName(type) })));
}

export interface RenderedRows {
  readonly texts: string[];
  readonly next: ResumePoint | null;
}

export interface PageSize {
  readonly rows: number;
  readonly chars: number;
}

/** One page of a snapshot as texts. */
export function renderSnapshot(
  relation: Relation,
  at: number,
  resume: ResumePoint,
  filter: RowFilter,
  size: PageSize,
  write: (row: Row) => string,
): RenderedRows {
  const texts: string[] = [];
  let chars = 0;
  const next = scanSnapshot(relation, at, resume, filter, (row) => {
    if (texts.length >= size.rows || chars >= size.chars) return false;
    const text = write(row);
    texts.push(text);
    chars += text.length;
    return true;
  });
  return { texts, next };
}
