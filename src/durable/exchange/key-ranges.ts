// Uses a relation's key to serve a one-shot SELECT that wants only certain values of the key's first columns.

import { valueEncoder } from "../../engine/core/key.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { ColumnValues } from "../../engine/plan/input-use.ts";
import type { Relation } from "../relation/relation.ts";
import type { ResumePoint } from "../relation/snapshot.ts";
import { POSITION_CHARS } from "../relation/snapshot.ts";

/**
 * Lists of values multiply. A key column that would take the ranges past either bound is not used, nor any after it.
 */
const MAX_RANGES = 20_000;
const MAX_PREFIX_CHARS = 4 * 2 ** 20;

/** The rows whose encoded key starts with `prefix`. `keyRow` has the values that it encodes, each in its column. */
interface KeyRange {
  readonly prefix: string;
  readonly keyRow: Row;
}

export class KeyRanges {
  readonly #relation: Relation;
  /** In order, and distinct. */
  readonly #ranges: readonly KeyRange[];
  readonly #isWholeKey: boolean;

  private constructor(relation: Relation, ranges: readonly KeyRange[], isWholeKey: boolean) {
    this.#relation = relation;
    this.#ranges = ranges;
    this.#isWholeKey = isWholeKey;
  }

  /** Null where the key is of no use. An append-only relation has only its log. */
  static of(relation: Relation, required: readonly ColumnValues[]): KeyRanges | null {
    const { key, columns, order } = relation.schema;
    if (key === null || !relation.isUpdating) return null;
    let ranges: KeyRange[] = [{ prefix: "", keyRow: [] }];
    let used = 0;
    let longest = 0;
    for (const column of key) {
      const values = required.find((each) => each.column === column)?.values;
      if (values === undefined) break;
      const encode = valueEncoder(columns[column].type);
      const byEncoding = [...new Map(values.map((value) => [encode(value), value]))];
      const count = ranges.length * byEncoding.length;
      longest += byEncoding.reduce((most, [encoded]) => Math.max(most, encoded.length), 0);
      if (count > MAX_RANGES || count * longest > MAX_PREFIX_CHARS) break;
      byEncoding.sort(([a], [b]) => (a < b ? -1 : 1));
      ranges = ranges.flatMap(({ prefix, keyRow }) =>
        byEncoding.map(([encoded, value]) => ({
          prefix: prefix + encoded,
          keyRow: Object.assign([], keyRow, { [column]: value }),
        })),
      );
      used++;
    }
    // The rows of an ordered result are not stored in the order of their key.
    const isWholeKey = used === key.length;
    return used > 0 && (isWholeKey || order.length === 0) ? new KeyRanges(relation, ranges, isWholeKey) : null;
  }

  /** All the current rows in the ranges, or null if they are more than that. */
  lookUp(maxRows: number, maxChars: number): Row[] | null {
    const { current } = this.#relation;
    const rows: Row[] = [];
    let chars = 0;
    let visited = 0;
    const fits = (): boolean => visited <= maxRows && chars <= maxChars;
    const take = (row: Row | null): boolean => {
      if (row !== null) rows.push(row);
      visited++;
      chars += sizeOf(row, JSON_CHARS);
      return fits();
    };
    for (const { prefix, keyRow } of this.#ranges) {
      if (this.#isWholeKey) {
        const row = current.find(keyRow);
        if (row !== undefined) take(row);
      } else current.scan(prefix, (position, row) => position.startsWith(prefix) && take(row));
      if (!fits()) return null;
    }
    return rows;
  }

  /** Moves a snapshot's scan forward to the next range, unless it is in one. Null when it has passed them all. */
  seek(resume: ResumePoint): ResumePoint | null {
    if (this.#relation.schema.order.length > 0) return resume;
    for (const { prefix } of this.#ranges) {
      const from = prefix.slice(0, POSITION_CHARS);
      if (resume.from.startsWith(from)) return resume;
      if (from > resume.from) return { from, skip: 0 };
    }
    return null;
  }
}
