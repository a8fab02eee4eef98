// The rows of each partition in order, and where among them a rank is reached. A change moves such a boundary by one
// group of tied rows, so it costs a few reads however large the partition is. Under ROW_NUMBER each row is a group.

import { AFTER } from "../../core/key.ts";
import { END, type MapState, scan, type ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { RowOrder } from "./row-order.ts";

export type Ranked = [row: Row, tie: number];

/** The last group inside, and how many ranks the groups before it take up. Null in an empty partition. */
type Boundary = [last: string, before: number] | null;

export type Report = (entry: Ranked, weight: number) => void;

export class RankedRows {
  readonly placement: RowOrder;
  readonly rows: MapState<Ranked>;
  readonly #op: OperationOf<"topN">;
  /** Rows beyond the last rank can never come back, so they are not kept. */
  readonly #trims: boolean;
  readonly #boundaries: ValueState<[last: Boundary, offset: Boundary]>;
  readonly #sizes: ValueState<number>;

  constructor(op: OperationOf<"topN">, context: OperatorContext) {
    this.placement = new RowOrder(op, context);
    this.rows = context.groups(0);
    this.#op = op;
    this.#trims = context.inputs[0].appendOnly;
    this.#boundaries = context.cells(1);
    this.#sizes = context.cells(2);
  }

  insert(partition: string, row: Row, report: Report): void {
    const { last, offset, ranking } = this.#op;
    const { key, tie } = this.placement.place(partition, row);
    const group = this.#groupOf(key, row);
    const [outer, inner] = this.#boundaries.get(partition) ?? [null, null];
    if (this.#trims && last !== null && outer !== null && group > outer[0] && !this.#hasRoom(partition, outer, last))
      return;
    const entry: Ranked = [row, tie];
    this.rows.put(partition, key, entry);
    const isNewGroup = this.#resize(partition, group, 1) === 1;
    const grown = ranking === "DENSE_RANK" ? Number(isNewGroup) : 1;
    // The rows up to the offset are within those up to the last rank, and are subtracted from them.
    if (last === null) report(entry, 1);
    const moved = last === null ? null : this.#admit(partition, outer, last, group, entry, grown, report);
    const skipped =
      offset === 0
        ? null
        : this.#admit(partition, inner, offset, group, entry, grown, (each, weight) => report(each, -weight));
    if (this.#trims && moved !== null && outer !== null && moved[0] < outer[0]) this.#drop(partition, moved[0] + AFTER);
    this.#boundaries.put(partition, [moved, skipped]);
  }

  delete(partition: string, row: Row, report: Report): void {
    const { last, offset, ranking } = this.#op;
    const key = this.placement.release(this.rows, partition, row);
    const entry = key === undefined ? undefined : this.rows.get(partition, key);
    if (key === undefined || entry === undefined) return;
    const group = this.#groupOf(key, row);
    const [outer, inner] = this.#boundaries.get(partition) ?? [null, null];
    this.rows.delete(partition, key);
    const isGone = this.#resize(partition, group, -1) === 0;
    const change = { group, entry, isGone, shrunk: ranking === "DENSE_RANK" ? Number(isGone) : 1 };
    const returned: [Ranked, number][] = [];
    const skipped =
      inner && this.#dismiss(partition, inner, offset, change, (each, weight) => returned.push([each, -weight]));
    // Whatever is given comes before what is taken back, so that no row is ever held less than zero times.
    const moved =
      outer && this.#dismiss(partition, outer, last ?? 0, change, (each, weight) => returned.push([each, weight]));
    if (last === null) returned.push([entry, -1]);
    for (const [each, weight] of returned.sort((a, b) => b[1] - a[1])) report(each, weight);
    if (moved === null && skipped === null) this.#boundaries.delete(partition);
    else this.#boundaries.put(partition, [moved, skipped]);
  }

  forget(partition: string): void {
    this.#drop(partition, "");
    this.#boundaries.delete(partition);
    this.placement.forget(partition);
  }

  #admit(
    partition: string,
    boundary: Boundary,
    limit: number,
    group: string,
    entry: Ranked,
    grown: number,
    report: Report,
  ): Boundary {
    if (boundary !== null && group > boundary[0] && !this.#hasRoom(partition, boundary, limit)) return boundary;
    report(entry, 1);
    if (boundary === null) return [group, 0];
    const [last, before] = boundary;
    if (group >= last) return group === last ? boundary : [group, before + this.#ranksOf(partition, last)];
    if (before + grown < limit) return [last, before + grown];
    for (const { value } of scan(this.rows, partition, last, last + AFTER)) report(value, -1);
    return this.#stepBack(partition, last, before + grown);
  }

  #dismiss(
    partition: string,
    [last, before]: NonNullable<Boundary>,
    limit: number,
    { group, entry, isGone, shrunk }: { group: string; entry: Ranked; isGone: boolean; shrunk: number },
    report: Report,
  ): Boundary {
    if (group > last) return [last, before];
    report(entry, -1);
    const ahead = group < last ? before - shrunk : before;
    const lastIsGone = group === last && isGone;
    const taken = ahead + (lastIsGone ? 0 : this.#ranksOf(partition, last));
    const [next] = taken < limit ? this.rows.range(partition, last + AFTER, END, 1) : [];
    if (next === undefined) return lastIsGone ? this.#stepBack(partition, last, ahead) : [last, ahead];
    const entering = this.#groupOf(next.key, next.value[0]);
    for (const { value } of scan(this.rows, partition, entering, entering + AFTER)) report(value, 1);
    return [entering, taken];
  }

  #stepBack(partition: string, from: string, before: number): Boundary {
    const [previous] = this.rows.range(partition, "", from, 1, true);
    if (previous === undefined) return null;
    const group = this.#groupOf(previous.key, previous.value[0]);
    return [group, before - this.#ranksOf(partition, group)];
  }

  #hasRoom(partition: string, [last, before]: NonNullable<Boundary>, limit: number): boolean {
    return before + this.#ranksOf(partition, last) < limit;
  }

  #groupOf(key: string, row: Row): string {
    return this.#op.ranking === "ROW_NUMBER" ? key : this.placement.peersOf(row);
  }

  #ranksOf(partition: string, group: string): number {
    return this.#op.ranking === "RANK" ? (this.#sizes.get(partition + group) ?? 0) : 1;
  }

  /** Gives the group's new size. */
  #resize(partition: string, group: string, by: number): number {
    if (this.#op.ranking === "ROW_NUMBER") return Math.max(by, 0);
    const size = (this.#sizes.get(partition + group) ?? 0) + by;
    if (size > 0) this.#sizes.put(partition + group, size);
    else this.#sizes.delete(partition + group);
    return size;
  }

  #drop(partition: string, from: string): void {
    for (const { key, value } of scan(this.rows, partition, from)) {
      this.rows.delete(partition, key);
      this.#resize(partition, this.#groupOf(key, value[0]), -1);
    }
  }
}
