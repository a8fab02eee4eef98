// The current rows of an updating relation, stored under their *position*: the encoded ORDER BY columns and then the
// key, or the whole row where there is no key. Without a key, the value is [count, row], since rows can repeat. With
// both a key and an order, a second state maps the key to the row, for look-ups.

import { type KeyEncoder, keyEncoder, sortEncoder } from "../../engine/core/key.ts";
import type { ResultSchema } from "../../engine/core/schema.ts";
import { storedTypes } from "../../engine/core/schema.ts";
import { type Changes, weightOf } from "../../engine/core/segment/segment.ts";
import { HEAP_BYTES, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Work, WorkMeter } from "../../engine/core/work.ts";
import type { Lsm } from "../storage/lsm/lsm.ts";
import type { LsmValueState } from "../storage/lsm/value-state.ts";
import { RELATION_STATE } from "../storage/state-ids.ts";

type Counted = [count: number, row: Row];

/** A position whose row was deleted may come too, with a count of 0, since passing it is work as well. */
export type PositionVisitor = (position: string, row: Row | null, count: number) => boolean;

/** Fewer rows than this are unlikely to share blocks. */
const MIN_PREFETCHED_ROWS = 4096;
/** More would be evicted before it is used. */
const MAX_PREFETCHED_BYTES = 4 * 2 ** 20;

export class CurrentRows {
  readonly positionOf: KeyEncoder;
  readonly #state: Lsm;
  readonly #key: readonly number[];
  readonly #keyOf: KeyEncoder | null;
  /** Without a key, the casts to `Counted` hold because only such values are put. */
  readonly #rows: LsmValueState<Row>;
  readonly #byKey: LsmValueState<Row>;

  constructor(state: Lsm, schema: ResultSchema) {
    const { key, order } = schema;
    const types = storedTypes(schema);
    const identityOf = keyEncoder(types, key ?? undefined);
    const orderOf = sortEncoder(types, order);
    this.positionOf = order.length === 0 ? identityOf : (row) => orderOf(row) + identityOf(row);
    this.#state = state;
    this.#key = key ?? [];
    this.#keyOf = key === null ? null : identityOf;
    this.#rows = state.valueState(RELATION_STATE.currentRows);
    this.#byKey = key !== null && order.length > 0 ? state.valueState(RELATION_STATE.currentRowsByKey) : this.#rows;
  }

  /** The row that has this row's key, or without a key, one equal to it. */
  find(row: Row): Row | undefined {
    return this.#keyOf === null ? this.#counted(this.positionOf(row))?.[1] : this.#byKey.get(this.#keyOf(row));
  }

  /**
   * Brings the rows that `find` will give into the cache. In the order of their keys, neighbours share the read of a
   * block, where a shuffled upload would read one for each row.
   */
  *prefetch(rows: readonly Row[], meter: WorkMeter): Work {
    if (rows.length < MIN_PREFETCHED_ROWS || this.#state.runs().isEmpty) return;
    const keys = rows.map(this.#keyOf ?? this.positionOf);
    if (keys.every((key, i) => i === 0 || keys[i - 1] <= key)) return;
    let bytes = 0;
    for (const key of keys.sort()) {
      bytes += sizeOf(this.#byKey.get(key) ?? null, HEAP_BYTES);
      if (bytes > MAX_PREFETCHED_BYTES) return;
      if (meter.isSpent) yield;
    }
  }

  /** With a key, the row replaces any at the same position. Without one, it is one more copy. */
  add(row: Row): void {
    const position = this.positionOf(row);
    if (this.#keyOf === null) this.#rows.put(position, [(this.#counted(position)?.[0] ?? 0) + 1, row]);
    else this.#rows.put(position, row);
    if (this.#keyOf !== null && this.#byKey !== this.#rows) this.#byKey.put(this.#keyOf(row), row);
  }

  /** The row must be a current one. */
  remove(row: Row): void {
    const position = this.positionOf(row);
    const count = this.#keyOf === null ? (this.#counted(position)?.[0] ?? 0) : 1;
    if (count > 1) this.#rows.put(position, [count - 1, row]);
    else this.#rows.delete(position);
    if (this.#keyOf !== null && this.#byKey !== this.#rows) this.#byKey.delete(this.#keyOf(row));
  }

  apply({ rows, ops }: Changes): void {
    const keyIsPosition = this.#keyOf !== null && this.#byKey === this.#rows;
    for (let i = 0; i < rows.length; i++) {
      if (ops === null || weightOf(ops[i]) > 0) {
        this.add(rows[i]);
        continue;
      }
      // Where the next change has the same key, as in an update, it replaces or removes the row anyway.
      const isOverwritten = keyIsPosition && i + 1 < rows.length && this.#sameKey(rows[i], rows[i + 1]);
      if (!isOverwritten) this.remove(rows[i]);
    }
  }

  /** Visits positions from `from` on until `visit` gives false. */
  scan(from: string, visit: PositionVisitor): void {
    const visitKeyed = (position: string, row: Row): boolean => visit(position, row, 1);
    const visitCounted = (position: string, value: Row): boolean =>
      visit(position, (value as Counted)[1], (value as Counted)[0]);
    this.#rows.scan(from, this.#keyOf === null ? visitCounted : visitKeyed, (position) => visit(position, null, 0));
  }

  #sameKey(a: Row, b: Row): boolean {
    return this.#key.every((column) => a[column] === b[column]);
  }

  #counted(position: string): Counted | undefined {
    return this.#rows.get(position) as Counted | undefined;
  }
}
