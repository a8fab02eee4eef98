// Brings a partition's window functions up to date after changes to its rows, by sweeping only the rows whose frames
// the changes touch. A frame from the partition's start is a fold, whose running totals are stored with each row: its
// sweep stops where they come out as they were. Any other frame slides, with a cursor at each end.

import { END, type MapState, type StateEntry } from "../../core/state.ts";
import { type Row, sameValue, type Value } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { NO_ORIGIN } from "../../runtime/operator.ts";
import { RowOrder } from "../rank/row-order.ts";
import { FrameCursor, type Place, placeOf, type Swept } from "./frame-cursor.ts";
import { type Framed, fill, framesOf } from "./frames.ts";

/** The first and the last of some neighbouring rows that have changed. */
export type Stretch = readonly [first: Place, last: Place];

interface Plan extends Framed {
  readonly index: number;
  readonly course: FrameCursor;
  readonly folds: boolean;
}

function copy<V extends Value>(value: V): V {
  return (Array.isArray(value) ? value.map(copy) : value) as V;
}

export class IncrementalOver {
  readonly placement: RowOrder;
  readonly rows: MapState<Swept>;
  readonly #width: number;
  readonly #context: OperatorContext;
  readonly #frames: readonly Plan[];

  constructor(op: OperationOf<"analytic">, context: OperatorContext) {
    this.placement = new RowOrder(op, context);
    this.rows = context.groups(0);
    this.#width = op.calls.length;
    this.#context = context;
    this.#frames = framesOf(op.calls, context).map((frame, index) => ({
      ...frame,
      index,
      course: new FrameCursor(this.rows, this.placement, op.order, frame.backward),
      folds: frame.start === null && !frame.accumulators.hasSideState,
    }));
  }

  /** Whether one change can alter the whole rest of its partition. */
  get isFarReaching(): boolean {
    return this.#frames.some(({ start, end }) => start === null || end === null);
  }

  insert(partition: string, row: Row): string {
    const { key } = this.placement.place(partition, row);
    this.rows.put(partition, key, [row, new Array(this.#width).fill(null), this.#frames.map(() => null), false]);
    return key;
  }

  /** `changes` are where rows were added or removed, in order. Shown rows that change are emitted. */
  sweep(partition: string, changes: readonly Place[]): void {
    for (const frame of this.#frames) {
      const places = frame.backward ? changes.toReversed() : changes;
      const stretches = frame.folds ? this.#fold(partition, frame, places) : places.map((at): Stretch => [at, at]);
      this.#spread(partition, frame, stretches);
    }
  }

  /** For a partition whose rows are all new. */
  sweepAll(partition: string): void {
    const ends = [false, true].flatMap((last) => this.rows.range(partition, "", END, 1, last).map(placeOf));
    if (ends.length > 0) this.sweepStretch(partition, [ends[0], ends[1]]);
  }

  /** For changes anywhere in the stretch. */
  sweepStretch(partition: string, ends: Stretch): void {
    for (const frame of this.#frames) {
      const stretch: Stretch = frame.backward ? [ends[1], ends[0]] : ends;
      this.#spread(partition, frame, frame.folds ? this.#fold(partition, frame, stretch, true) : [stretch]);
    }
  }

  /** Gives the stretches in which the running totals have changed. With `through`, it skips no row between changes. */
  #fold(partition: string, frame: Plan, changes: readonly Place[], through = false): Stretch[] {
    const { accumulators, course, index, unit } = frame;
    const stretches: Stretch[] = [];
    for (let next = 0; next < changes.length; ) {
      let last = changes[next];
      const [first, start] = [last, course.groupOf(last, unit)];
      const totals = copy(course.before(partition, start).next().value?.value[2][index] ?? accumulators.create());
      let [head, settled] = [course.from(partition, start).next().value, false];
      while (head && !settled) {
        const group = course.groupOf(placeOf(head), unit);
        while (next < changes.length && !course.precedes(group, course.groupOf(changes[next], unit))) next++;
        const only = [head];
        const members = (): Iterable<StateEntry<Swept>> => (unit === "ROWS" ? only : course.within(partition, group));
        for (const { value } of members()) accumulators.add(totals, value[0], 1, "");
        // The count of rows would differ after every change, and is not needed.
        totals[0] = 0;
        const [results, stored] = [frame.end === 0 ? accumulators.results(totals, "") : null, copy(totals)];
        settled = !through || next === changes.length;
        for (const entry of members()) {
          last = placeOf(entry);
          if (sameValue(entry.value[2][index], stored)) continue;
          settled = false;
          this.#update(partition, entry, frame, results, entry.value[2].with(index, stored));
        }
        if (!settled) head = course.after(partition, group);
      }
      if (!settled) next = changes.length;
      stretches.push([first, course.precedes(last.key, changes[next - 1].key) ? changes[next - 1] : last]);
    }
    return stretches;
  }

  /** Updates the rows whose frames meet the stretches. */
  #spread(partition: string, frame: Plan, stretches: readonly Stretch[]): void {
    if (frame.folds && frame.end === 0) return;
    if (frame.folds && frame.end === null) this.#spreadLast(partition, frame, stretches);
    else for (let done = 0; done < stretches.length; ) done = this.#slide(partition, frame, stretches, done);
  }

  /** Every row gets the last row's totals. Those that are shown agree, so if one of them stays as it is, all do. */
  #spreadLast(partition: string, frame: Plan, stretches: readonly Stretch[]): void {
    const totals = this.rows.range(partition, "", END, 1, true).at(0)?.value[2][frame.index];
    if (!totals) return;
    const results = frame.accumulators.results(totals, "");
    for (const entry of frame.course.from(partition, null)) {
      if (!this.#update(partition, entry, frame, results, entry.value[2]) && entry.value[3]) break;
    }
    for (const [first, last] of stretches) {
      for (const entry of frame.course.from(partition, first.key)) {
        if (entry.key > last.key) break;
        if (!entry.value[3]) this.#update(partition, entry, frame, results, entry.value[2]);
      }
    }
  }

  /** Starts at the first stretch that is not done, and gives how many are done when it stops. */
  #slide(partition: string, frame: Plan, stretches: readonly Stretch[], done: number): number {
    const { unit, end, accumulators, course, folds } = frame;
    // A fold's frame depends only on the totals at its end.
    const start = folds ? end : frame.start;
    const first = end === null ? null : course.reachBack(partition, stretches[done][0], unit, end);
    const origin = first && start !== null ? course.reachBack(partition, first, unit, -start).key : null;
    const [heads, tails] = [course.from(partition, origin), course.from(partition, origin)];
    let [head, tail] = [heads.next().value, start === null || folds ? undefined : tails.next().value];
    let [index, added, removed, next, since] = [-1, 0, 0, done, 0];
    const earlier = folds && origin !== null ? course.before(partition, origin).next().value : undefined;
    let totals = earlier?.value[2][frame.index] ?? accumulators.create();
    let stopped = false;
    for (const entry of course.from(partition, origin)) {
      const [row] = entry.value;
      index++;
      if (first && course.precedes(entry.key, first.key)) continue;
      for (; next < stretches.length && !course.precedes(entry.key, stretches[next][1].key); since = 0) next++;
      if (next > done && start !== null) {
        stopped =
          unit === "ROWS"
            ? since++ > Math.max(-start, 0)
            : course.side(stretches[next - 1][1].row, row, Math.min(start, 0)) < 0;
        if (stopped) break;
      }
      const sideOf = (other: StateEntry<Swept>, place: number, offset: number): number =>
        unit === "ROWS" ? place - index - offset : course.side(other.value[0], row, offset);
      for (; head && (end === null || sideOf(head, added, end) <= 0); head = heads.next().value, added++) {
        if (folds) totals = head.value[2][frame.index] ?? totals;
        else accumulators.add(totals, head.value[0], 1, frame.mark);
      }
      for (; tail && removed < added && sideOf(tail, removed, start ?? 0) < 0; tail = tails.next().value, removed++) {
        accumulators.add(totals, tail.value[0], -1, frame.mark);
      }
      this.#update(partition, entry, frame, accumulators.results(totals, frame.mark), entry.value[2]);
    }
    accumulators.clear(frame.mark);
    return stopped ? next : stretches.length;
  }

  /** Gives whether the row's outputs changed. */
  #update(partition: string, entry: StateEntry<Swept>, frame: Plan, results: Row | null, folds: Swept[2]): boolean {
    const [row, before, oldFolds, shown] = entry.value;
    const outputs = before.slice();
    if (results) fill(outputs, frame, results);
    const changed = !sameValue(outputs, before);
    this.#context.examine(1);
    this.#context.check(row, Number(changed || !shown), NO_ORIGIN, 0);
    if (changed || folds !== oldFolds) this.rows.put(partition, entry.key, [row, outputs, folds, shown]);
    if (changed && shown) {
      this.#context.emit([...row, ...before], -1);
      this.#context.emit([...row, ...outputs], 1);
    }
    return changed;
  }
}
