// The rows of each partition in order, and the boundaries in that order at which a rank is reached: one for the last
// rank of a Top-N, and one for its OFFSET. The output is the rows within the first, less those within the second.
//
// Rows that share a rank form a group. Under ROW_NUMBER each row is a group. One change moves a boundary by at most one
// group, so it costs a few reads however large the partition is.

import { AFTER } from "../../core/key.ts";
import { END, type MapState, scan, type ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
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
  readonly group: string;
  /** Whether it is the first row of a new group, or was the last of one that is now gone. */
  readonly isWholeGroup: boolean;
}

/** What a change does to one boundary. */
interface BoundaryMove {
  readonly boundary: RankBoundary | null;
  /** Whether the changed row is within the boundary, or was. */
  readonly isWithin: boolean;
  /** Another group, which the change has moved across it. */
  readonly crossing: string | null;
}

const WITHIN_NO_LIMIT = within(null);
const BEYOND_NO_OFFSET: BoundaryMove = { boundary: null, isWithin: false, crossing: null };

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
  readonly #context: OperatorContext;
  readonly #op: OperationOf<"topN">;
  /** With append-only input, rows beyond the last rank can never come back, so they are not kept. */
  readonly #trims: boolean;
  readonly #boundaries: ValueState<RankBoundaries>;
  readonly #groupSizes: ValueState<number>;

  constructor(op: OperationOf<"topN">, context: OperatorContext) {
    this.order = new RowOrder(op, context);
    this.rows = context.openState(RANKED_ROWS_STATE.rows);
    this.#context = context;
    this.#op = op;
    this.#trims = context.inputs[0].appendOnly;
    this.#boundaries = context.openState(RANKED_ROWS_STATE.boundaries);
    this.#groupSizes = context.openState(RANKED_ROWS_STATE.groupSizes);
  }

  /** Gives work only if a whole group crosses a boundary, since that can have any number of rows. */
  insert(partition: string, row: Row, listener: RankListener): Work | null {
    const { last, offset } = this.#op;
    const { key, tie } = this.order.assignKey(partition, row);
    const group = this.#groupOf(key, row);
    const [oldLast, oldOffset] = this.#boundaries.get(partition) ?? [null, null];
    if (this.#trims && last !== null && this.#isBeyond(partition, group, oldLast, last)) return null;
    const entry: RankedRow = [row, tie];
    this.rows.put(partition, key, entry);
    const change = { group, isWholeGroup: this.#resizeGroup(partition, group, 1) === 1 };

    const atLast = last === null ? WITHIN_NO_LIMIT : this.#moveForInsert(partition, oldLast, last, change);
    const atOffset = offset === 0 ? BEYOND_NO_OFFSET : this.#moveForInsert(partition, oldOffset, offset, change);
    this.#boundaries.put(partition, [atLast.boundary, atOffset.boundary]);
    if (atLast.isWithin && !atOffset.isWithin) listener(entry, 1);
    if (atLast.crossing === null && atOffset.crossing === null) return null;
    return this.#pushOut(partition, atLast.crossing, atOffset.crossing, listener);
  }

  /** Gives work in the same case as `insert`. */
  delete(partition: string, row: Row, listener: RankListener): Work | null {
    const { last, offset } = this.#op;
    const key = this.order.releaseKey(this.rows, partition, row);
    const entry = key === undefined ? undefined : this.rows.get(partition, key);
    if (key === undefined || entry === undefined) return null;
    const group = this.#groupOf(key, row);
    const [oldLast, oldOffset] = this.#boundaries.get(partition) ?? [null, null];
    this.rows.delete(partition, key);
    const change = { group, isWholeGroup: this.#resizeGroup(partition, group, -1) === 0 };

    const atLast = oldLast === null ? WITHIN_NO_LIMIT : this.#moveForDelete(partition, oldLast, last ?? 0, change);
    const atOffset = oldOffset === null ? BEYOND_NO_OFFSET : this.#moveForDelete(partition, oldOffset, offset, change);
    if (atLast.boundary === null && atOffset.boundary === null) this.#boundaries.delete(partition);
    else this.#boundaries.put(partition, [atLast.boundary, atOffset.boundary]);
    const leaving = atLast.isWithin && !atOffset.isWithin ? entry : null;
    if (atLast.crossing !== null || atOffset.crossing !== null)
      return this.#letIn(partition, atLast.crossing, atOffset.crossing, leaving, listener);
    if (leaving) listener(leaving, -1);
    return null;
  }

  *forget(partition: string): Work {
    yield* this.#deleteFrom(partition, "");
    this.#boundaries.delete(partition);
    yield* this.order.forget(partition);
  }

  /** Announces the groups that an insert has pushed past the last rank and past the offset. */
  *#pushOut(partition: string, last: string | null, offset: string | null, listener: RankListener): Work {
    if (last !== null && last !== offset) yield* this.#announceGroup(partition, last, -1, listener);
    if (offset !== null && offset !== last) yield* this.#announceGroup(partition, offset, 1, listener);
    if (last !== null && this.#trims) yield* this.#deleteFrom(partition, last);
  }

  /** The reverse, for a delete. Inserts go first, so that no row's count of copies is ever negative downstream. */
  *#letIn(
    partition: string,
    last: string | null,
    offset: string | null,
    leaving: RankedRow | null,
    listener: RankListener,
  ): Work {
    if (last !== null && last !== offset) yield* this.#announceGroup(partition, last, 1, listener);
    if (offset !== null && offset !== last) yield* this.#announceGroup(partition, offset, -1, listener);
    if (leaving) listener(leaving, -1);
  }

  /** What an insert does to the boundary of the rank `limit`. It may push the last group out. */
  #moveForInsert(partition: string, boundary: RankBoundary | null, limit: number, change: RankChange): BoundaryMove {
    const { group } = change;
    if (this.#isBeyond(partition, group, boundary, limit)) return { boundary, isWithin: false, crossing: null };
    if (boundary === null) return within([group, 0]);
    const [lastGroup, oldRanksBefore] = boundary;
    if (group === lastGroup) return within(boundary);
    if (group > lastGroup) return within([group, oldRanksBefore + this.#ranksOf(partition, lastGroup)]);
    const ranksBefore = oldRanksBefore + this.#ranksMovedBy(change);
    if (ranksBefore < limit) return within([lastGroup, ranksBefore]);
    return within(this.#boundaryBefore(partition, lastGroup, ranksBefore), lastGroup);
  }

  /** The same for a delete, which may let the next group in. */
  #moveForDelete(partition: string, boundary: RankBoundary, limit: number, change: RankChange): BoundaryMove {
    const { group, isWholeGroup } = change;
    const [lastGroup, oldRanksBefore] = boundary;
    if (group > lastGroup) return { boundary, isWithin: false, crossing: null };
    const ranksBefore = group < lastGroup ? oldRanksBefore - this.#ranksMovedBy(change) : oldRanksBefore;
    const lastIsGone = group === lastGroup && isWholeGroup;
    const ranksTaken = ranksBefore + (lastIsGone ? 0 : this.#ranksOf(partition, lastGroup));
    const [next] = ranksTaken < limit ? this.rows.range(partition, lastGroup + AFTER, END, 1) : [];
    if (next === undefined)
      return within(lastIsGone ? this.#boundaryBefore(partition, lastGroup, ranksBefore) : [lastGroup, ranksBefore]);
    const entering = this.#groupOf(next.key, next.value[0]);
    return within([entering, ranksTaken], entering);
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

  *#announceGroup(partition: string, group: string, weight: number, listener: RankListener): Work {
    for (const { value } of scan(this.rows, partition, group, group + AFTER)) {
      listener(value, weight);
      if (this.#context.shouldYield()) yield;
    }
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

  *#deleteFrom(partition: string, from: string): Work {
    for (const { key, value } of scan(this.rows, partition, from)) {
      this.rows.delete(partition, key);
      this.#resizeGroup(partition, this.#groupOf(key, value[0]), -1);
      if (this.#context.shouldYield()) yield;
    }
  }
}

function within(boundary: RankBoundary | null, crossing: string | null = null): BoundaryMove {
  return { boundary, isWithin: true, crossing };
}

/** `numbered` adds the tie-breaker as a column, so that a later operator can number the rows in the same order. */
export function rankedOutput([row, tie]: RankedRow, numbered: boolean): Row {
  return numbered ? [...row, tie] : row;
}
