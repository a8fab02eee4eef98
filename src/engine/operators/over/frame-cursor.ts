// A way through the stored rows of a partition, in their order or against it. A frame that runs to the partition's
// end is a frame from its start when taken backward, so one sweep serves both.

import { AFTER, type SortKey } from "../../core/key.ts";
import { END, type MapState, type StateEntry, scan } from "../../core/state.ts";
import { addExact, type Exact, type Row } from "../../core/types/value.ts";
import type { OverFrame } from "../../plan/logical.ts";
import type { Accumulators } from "../aggregate/aggregate-handler.ts";
import type { RowOrder } from "../rank/row-order.ts";

/** `folds` has the totals of each folded frame. A row is `shown` once it has been emitted. */
export type Swept = [row: Row, outputs: Row, folds: (Accumulators | null)[], shown: boolean];

/** Where a row is or was. */
export interface Place {
  readonly key: string;
  readonly row: Row;
}

export type Rows = Generator<StateEntry<Swept>, void>;

export function placeOf({ key, value }: StateEntry<Swept>): Place {
  return { key, row: value[0] };
}

/** A `group` is a row's key, or the start of a key that peers share. Null stands for the course's start. */
export class FrameCursor {
  readonly #rows: MapState<Swept>;
  readonly #placement: RowOrder;
  readonly #order: readonly SortKey[];
  readonly #backward: boolean;

  constructor(rows: MapState<Swept>, placement: RowOrder, order: readonly SortKey[], backward: boolean) {
    this.#rows = rows;
    this.#placement = placement;
    this.#order = order;
    this.#backward = backward;
  }

  /** The rows that a frame takes in together. */
  groupOf({ key, row }: Place, unit: OverFrame["unit"]): string {
    return unit === "ROWS" ? key : this.#placement.peersOf(row);
  }

  precedes(a: string, b: string): boolean {
    return this.#backward ? a > b : a < b;
  }

  from(partition: string, group: string | null): Rows {
    if (!this.#backward) return scan(this.#rows, partition, group ?? "");
    return scan(this.#rows, partition, "", group === null ? END : group + AFTER, true);
  }

  within(partition: string, group: string): Rows {
    return scan(this.#rows, partition, group, group + AFTER, this.#backward);
  }

  after(partition: string, group: string): StateEntry<Swept> | undefined {
    const [from, to] = this.#backward ? ["", group] : [group + AFTER, END];
    return this.#rows.range(partition, from, to, 1, this.#backward).at(0);
  }

  /** The nearest first. */
  before(partition: string, group: string): Rows {
    return this.#backward ? scan(this.#rows, partition, group + AFTER) : scan(this.#rows, partition, "", group, true);
  }

  /** The earliest row within `reach` before this one. */
  reachBack(partition: string, from: Place, unit: OverFrame["unit"], reach: number): Place {
    let [earliest, count] = [from, 0];
    if (unit === "ROWS" && reach <= 0) return from;
    for (const entry of this.before(partition, from.key)) {
      if (unit === "ROWS" ? ++count > reach : this.side(entry.value[0], from.row, -Math.max(reach, 0)) < 0) break;
      earliest = placeOf(entry);
    }
    return earliest;
  }

  /** On which side `other` lies of the place `offset` away from `row`: below zero is before it. */
  side(other: Row, row: Row, offset: number): number {
    if (offset !== 0) {
      const [{ column, descending }] = this.#order;
      const [a, b] = [other[column], row[column]] as (Exact | null)[];
      if (a !== null && b !== null && Number.isFinite(Number(a) - Number(b))) {
        const falls = descending !== this.#backward;
        const shift = falls ? -offset : offset;
        const sign = typeof a === "number" && typeof b === "number" ? a - (b + shift) : Number(addExact(a, -b)) - shift;
        return falls ? -sign : sign;
      }
    }
    const [a, b] = [this.#placement.peersOf(other), this.#placement.peersOf(row)];
    return this.precedes(a, b) ? -1 : Number(a !== b);
  }
}
