// The rows of each partition in order, and the boundaries in that order at which a rank is reached: one for the last
// rank of a Top-N, and one for its OFFSET. The output is the rows within the first, less those within the second.
//
// Rows that share a rank form a group. Under ROW_NUMBER each row is a group. One change moves a boundary by at most one
// group, so it costs a few reads however large the partition is.

import { AFTER } from "../../core/key.ts";
import { END, type MapState, scan, type ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState, valueState } from "../../runtime/declared-state.ts";
import { ROW_ORDER_STATE, RowOrder } from "./row-order.ts";

export type RankedRow = [row: Row, tie: number];

/** The last group within a rank, and how many ranks the groups before it take up. */
type RankBoundary = [lastGroup: string, ranksBefore: number];
/** Each is null in an empty partition, and where the Top-N has no such limit. */
type RankBoundaries = [last: RankBoundary | null, offset: RankBoundary | null];

/** Called with the weight 1 for a row that enters the output, and with -1 for one that leaves it. */
export type RankListener = (entry: RankedRow, weight: number) => void;

/** A row that has just been inserted or deleted. */
interface RankChange {
  readonly entry: RankedRow;
  readonly group: string;
  /** Whether it is the first row of a new group, or was the last of one that is now gone. */
  readonly isWholeGroup: boolean;
}

export const RANKED_ROWS_STATE = {
  rows: mapState<RankedRow>(0),
  boundaries: valueState<RankBoundaries>(1),
  /** Not under ROW_NUMBER. */
  groupSizes: valueState<number>(2),
  order: ROW_ORDER_STATE,
};

export class RankedRows {
  readonly order: RowOrder;
  readonly rows: MapState<RankedRow>;
  readonly #op: OperationOf<"topN">;
  /** With append-only input, rows beyond the last rank can never come back, so they are not kept. */
  readonly #trims: boolean;
  readonly #boundaries: ValueState<RankBoundaries>;
  readonly #groupSizes: ValueState<number>;

  constructor(op: OperationOf<"topN">, context: OperatorContext) {
    this.order = new RowOrder(op, context);
    this.rows = context.openState(RANKED_ROWS_STATE.rows);
    this.#op = op;
    this.#trims = context.inputs[0].appendOnly;
    this.#boundaries = context.openState(RANKED_ROWS_STATE.boundaries);
    this.#groupSizes = context.openState(RANKED_ROWS_STATE.groupSizes);
  }

  insert(partition: string, row: Row, listener: RankListener): void {
    const { last, offset } = this.#op;
    const { key, tie } = this.order.assignKey(partition, row);
    const group = this.#groupOf(key, row);
    const [oldLast, oldOffset] = this.#boundaries.get(partition) ?? [null, null];
    if (this.#trims && last !== null && this.#isBeyond(partition, group, oldLast, last)) return;
    const entry: RankedRow = [row, tie];
    this.rows.put(partition, key, entry);
    const change = { entry, group, isWholeGroup: this.#resizeGroup(partition, group, 1) === 1 };

    let newLast: RankBoundary | null = null;
    if (last === null) listener(entry, 1);
    else newLast = this.#moveForInsert(partition, oldLast, last, change, listener);
    let newOffset: RankBoundary | null = null;
    if (offset !== 0)
      newOffset = this.#moveForInsert(partition, oldOffset, offset, change, (each, weight) => listener(each, -weight));

    if (this.#trims && newLast !== null && oldLast !== null) {
      const [lastGroup] = newLast;
      if (lastGroup < oldLast[0]) this.#deleteFrom(partition, lastGroup + AFTER);
    }
    this.#boundaries.put(partition, [newLast, newOffset]);
  }

  delete(partition: string, row: Row, listener: RankListener): void {
    const { last, offset } = this.#op;
    const key = this.order.releaseKey(this.rows, partition, row);
    const entry = key === undefined ? undefined : this.rows.get(partition, key);
    if (key === undefined || entry === undefined) return;
    const group = this.#groupOf(key, row);
    const [oldLast, oldOffset] = this.#boundaries.get(partition) ?? [null, null];
    this.rows.delete(partition, key);
    const change = { entry, group, isWholeGroup: this.#resizeGroup(partition, group, -1) === 0 };

    const output: [entry: RankedRow, weight: number][] = [];
    const newOffset =
      oldOffset &&
      this.#moveForDelete(partition, oldOffset, offset, change, (each, weight) => output.push([each, -weight]));
    const newLast =
      oldLast &&
      this.#moveForDelete(partition, oldLast, last ?? 0, change, (each, weight) => output.push([each, weight]));
    if (last === null) output.push([entry, -1]);
    // Inserts go before retractions, so that no row's count of copies is ever negative downstream.
    output.sort(([, a], [, b]) => b - a);
    for (const [each, weight] of output) listener(each, weight);

    if (newLast === null && newOffset === null) this.#boundaries.delete(partition);
    else this.#boundaries.put(partition, [newLast, newOffset]);
  }

  forget(partition: string): void {
    this.#deleteFrom(partition, "");
    this.#boundaries.delete(partition);
    this.order.forget(partition);
  }

  /** Gives the boundary of the rank `limit` after an insert, and tells the listener which rows cross it. */
  #moveForInsert(
    partition: string,
    boundary: RankBoundary | null,
    limit: number,
    change: RankChange,
    listener: RankListener,
  ): RankBoundary | null {
    const { entry, group } = change;
    if (this.#isBeyond(partition, group, boundary, limit)) return boundary;
    listener(entry, 1);
    if (boundary === null) return [group, 0];
    const [lastGroup, oldRanksBefore] = boundary;
    if (group === lastGroup) return boundary;
    if (group > lastGroup) return [group, oldRanksBefore + this.#ranksOf(partition, lastGroup)];
    const ranksBefore = oldRanksBefore + this.#ranksMovedBy(change);
    if (ranksBefore < limit) return [lastGroup, ranksBefore];
    this.#announceGroup(partition, lastGroup, -1, listener);
    return this.#boundaryBefore(partition, lastGroup, ranksBefore);
  }

  /** The same after a delete, which may let the next group in. */
  #moveForDelete(
    partition: string,
    boundary: RankBoundary,
    limit: number,
    change: RankChange,
    listener: RankListener,
  ): RankBoundary | null {
    const { entry, group, isWholeGroup } = change;
    const [lastGroup, oldRanksBefore] = boundary;
    if (group > lastGroup) return boundary;
    listener(entry, -1);
    const ranksBefore = group < lastGroup ? oldRanksBefore - this.#ranksMovedBy(change) : oldRanksBefore;
    const lastIsGone = group === lastGroup && isWholeGroup;
    const ranksTaken = ranksBefore + (lastIsGone ? 0 : this.#ranksOf(partition, lastGroup));
    const [next] = ranksTaken < limit ? this.rows.range(partition, lastGroup + AFTER, END, 1) : [];
    if (next === undefined)
      return lastIsGone ? this.#boundaryBefore(partition, lastGroup, ranksBefore) : [lastGroup, ranksBefore];
    const entering = this.#groupOf(next.key, next.value[0]);
    this.#announceGroup(partition, entering, 1, listener);
    return [entering, ranksTaken];
  }

  /** Whether a group lies after a boundary that has no rank left to give it. */
  #isBeyond(partition: string, group: string, boundary: RankBoundary | null, limit: number): boolean {
    if (boundary === null) return false;
    const [lastGroup, ranksBefore] = boundary;
    return group > lastGroup && ranksBefore + this.#ranksOf(partition, lastGroup) >= limit;
  }

  /** The boundary that ends with the group before this one. */
  #boundaryBefore(partition: string, group: string, ranksBefore: number): RankBoundary | null {
    const [previous] = this.rows.range(partition, "", group, 1, true);
    if (previous === undefined) return null;
    const previousGroup = this.#groupOf(previous.key, previous.value[0]);
    return [previousGroup, ranksBefore - this.#ranksOf(partition, previousGroup)];
  }

  #announceGroup(partition: string, group: string, weight: number, listener: RankListener): void {
    for (const { value } of scan(this.rows, partition, group, group + AFTER)) listener(value, weight);
  }

  #groupOf(key: string, row: Row): string {
    return this.#op.ranking === "ROW_NUMBER" ? key : this.order.peerKeyOf(row);
  }

  /** How many ranks a group takes up. */
  #ranksOf(partition: string, group: string): number {
    return this.#op.ranking === "RANK" ? (this.#groupSizes.get(partition + group) ?? 0) : 1;
  }

  /** By how many ranks a change moves the groups after it. */
  #ranksMovedBy({ isWholeGroup }: RankChange): number {
    return this.#op.ranking === "DENSE_RANK" ? Number(isWholeGroup) : 1;
  }

  /** Gives the group's new size. */
  #resizeGroup(partition: string, group: string, by: number): number {
    if (this.#op.ranking === "ROW_NUMBER") return Math.max(by, 0);
    const size = (this.#groupSizes.get(partition + group) ?? 0) + by;
    if (size > 0) this.#groupSizes.put(partition + group, size);
    else this.#groupSizes.delete(partition + group);
    return size;
  }

  #deleteFrom(partition: string, from: string): void {
    for (const { key, value } of scan(this.rows, partition, from)) {
      this.rows.delete(partition, key);
      this.#resizeGroup(partition, this.#groupOf(key, value[0]), -1);
    }
  }
}

/** `numbered` adds the tie-breaker as a column, so that a later operator can number the rows in the same order. */
export function rankedOutput([row, tie]: RankedRow, numbered: boolean): Row {
  return numbered ? [...row, tie] : row;
}
