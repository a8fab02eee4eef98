// Reads the stored rows of a partition in one frame's direction, and measures distances in that frame's unit. A
// mirrored frame runs against the order of the keys, and no other code has to know it.
//
// A *group* is the rows that enter a frame together, named by the start of their keys: one row under ROWS, and all the
// peers under RANGE.

import { AFTER, type SortKey } from "../../core/key.ts";
import { END, scan } from "../../core/state.ts";
import { addExact, type Exact, type Row } from "../../core/types/value.ts";
import type { Pace, Work } from "../../core/work.ts";
import type { RowOrder } from "../rank/row-order.ts";
import type { FrameCalls } from "./frames.ts";
import { type OverEntry, type OverRows, positionOf, type RowPosition, rowOf } from "./over-rows.ts";

/** A frame of an incremental OVER. */
export interface IncrementalFrame extends FrameCalls {
  /** Where its accumulators are among each row's running ones. */
  readonly index: number;
  readonly cursor: FrameCursor;
  /** Whether each row stores the accumulators of the rows up to it. */
  readonly isRunning: boolean;
}

/** It reads state only as it is consumed. */
export type OverScan = Generator<OverEntry, void>;

export class FrameCursor {
  readonly #rows: OverRows["state"];
  readonly #pace: Pace;
  readonly #order: RowOrder;
  readonly #sortKeys: readonly SortKey[];
  readonly #countsRows: boolean;
  readonly #backward: boolean;

  constructor(rows: OverRows, sortKeys: readonly SortKey[], { unit, backward }: FrameCalls) {
    this.#rows = rows.state;
    this.#pace = rows;
    this.#order = rows.order;
    this.#sortKeys = sortKeys;
    this.#countsRows = unit === "ROWS";
    this.#backward = backward;
  }

  groupOf({ key, row }: RowPosition): string {
    return this.#countsRows ? key : this.#order.peerKeyOf(row);
  }

  /** Compares two keys, or two groups. */
  precedes(a: string, b: string): boolean {
    return this.#backward ? a > b : a < b;
  }

  /** The rows of a group and all after it. Null stands for the partition's start. */
  scanFrom(partition: string, group: string | null): OverScan {
    if (!this.#backward) return scan(this.#rows, partition, group ?? "");
    return scan(this.#rows, partition, "", group === null ? END : group + AFTER, true);
  }

  scanGroup(partition: string, group: string): OverScan {
    return scan(this.#rows, partition, group, group + AFTER, this.#backward);
  }

  rowAfter(partition: string, group: string): OverEntry | undefined {
    const [from, to] = this.#backward ? ["", group] : [group + AFTER, END];
    return this.#rows.range(partition, from, to, 1, this.#backward).at(0);
  }

  rowBefore(partition: string, group: string): OverEntry | undefined {
    return nextOf(this.#scanBefore(partition, group));
  }

  /** The earliest row that is at most `distance` before a position. With none, the position itself. */
  *earliestWithin(partition: string, from: RowPosition, distance: number): Work<RowPosition> {
    if (this.#countsRows && distance <= 0) return from;
    let earliest = from;
    let count = 0;
    for (const entry of this.#scanBefore(partition, from.key)) {
      count++;
      const isTooFar = this.#countsRows
        ? count > distance
        : this.compareToBound(rowOf(entry), from.row, -Math.max(distance, 0)) < 0;
      if (isTooFar) break;
      earliest = positionOf(entry);
      if (this.#pace.shouldYield()) yield;
    }
    return earliest;
  }

  /** Under RANGE: negative if `other` lies before the bound that is `offset` away from `row`, and zero if on it. */
  compareToBound(other: Row, row: Row, offset: number): number {
    if (offset !== 0) {
      const [{ column, descending }] = this.#sortKeys;
      // The planner allows an offset only with one sort key, which is a number or a time.
      const a = other[column] as Exact | null;
      const b = row[column] as Exact | null;
      if (a !== null && b !== null && Number.isFinite(Number(a) - Number(b))) {
        const valuesFall = descending !== this.#backward;
        return valuesFall ? -distanceFromBound(a, b, -offset) : distanceFromBound(a, b, offset);
      }
    }
    // No offset moves a NULL, a NaN or an infinity, so for them the order alone decides.
    const otherPeers = this.#order.peerKeyOf(other);
    const rowPeers = this.#order.peerKeyOf(row);
    return this.precedes(otherPeers, rowPeers) ? -1 : Number(otherPeers !== rowPeers);
  }

  /** The nearest row comes first. */
  #scanBefore(partition: string, group: string): OverScan {
    return this.#backward ? scan(this.#rows, partition, group + AFTER) : scan(this.#rows, partition, "", group, true);
  }
}

export function nextOf(rows: OverScan): OverEntry | undefined {
  return rows.next().value ?? undefined;
}

/** a − (b + shift). Large integers are subtracted first, since they would round as numbers. */
function distanceFromBound(a: Exact, b: Exact, shift: number): number {
  return typeof a === "number" && typeof b === "number" ? a - (b + shift) : Number(addExact(a, -b)) - shift;
}
