// A temporal join on event time. It stores the right side's versions under their key and time, and left rows under
// their time. When the watermark reaches a left row, the row is joined with the newest version that is not later,
// emitted and freed. When it reaches a version, the key's older ones are freed. A delete is stored as a version that is
// NULL. If left rows can be retracted, their output is cached until they are.

import { AFTER, integerKey } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState, timerState } from "../../runtime/declared-state.ts";
import { NON_DETERMINISTIC_STATE, NonDeterministicCache } from "../../runtime/non-deterministic-cache.ts";
import type { Operator, OperatorWork } from "../../runtime/operator.ts";
import type { Deletion, RowBatch } from "../../runtime/row-batch.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { timeAt } from "../../runtime/rows.ts";
import type { Timers } from "../../runtime/timers.ts";
import { JoinMatcher, LEFT, RIGHT } from "./join-matcher.ts";

type WaitingLeftRow = [key: string | null, row: Row, weight: number];

const STATE = {
  versions: mapState<Row | null>(0),
  waitingLeftRows: timerState<WaitingLeftRow>(1),
  cleanupTimers: timerState<string>(2),
  cache: NON_DETERMINISTIC_STATE,
};

export class TemporalJoin implements Operator {
  readonly #times: readonly number[];
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #versions: MapState<Row | null>;
  readonly #waiting: Timers<WaitingLeftRow>;
  readonly #cleanupTimers: Timers<string>;
  readonly #cache: NonDeterministicCache | null;

  constructor(op: OperationOf<"temporalJoin">, context: OperatorContext) {
    context.declareState(STATE);
    this.#times = op.times;
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#versions = context.openState(STATE.versions);
    this.#waiting = context.openState(STATE.waitingLeftRows);
    this.#cleanupTimers = context.openState(STATE.cleanupTimers);
    this.#cache = context.inputs[LEFT].appendOnly ? null : new NonDeterministicCache(context);
  }

  *push({ rows, weights, origins, deletions }: RowBatch, side: number): Work {
    for (const [i, row] of rows.entries()) {
      const key = this.#matcher.keyOf(side, row, weights[i], origins[i]);
      if (side === LEFT) this.#addLeftRow(key, row, weights[i], origins[i]);
      else if (key !== null) this.#addRightRow(key, row, weights[i], deletions?.get(i));
      if (this.#context.shouldYield()) yield;
    }
  }

  advance(watermark: number): OperatorWork {
    if (this.#waiting.next <= watermark || this.#cleanupTimers.next <= watermark) return this.#fire(watermark);
  }

  *#fire(watermark: number): Work {
    const context = this.#context;
    for (const [[key, row, weight], time] of this.#waiting.due(watermark)) {
      if (this.#cache !== null)
        yield* this.#cache.emit(row, weight, NO_ORIGIN, undefined, () => this.#join(key, row, time));
      else for (const output of this.#join(key, row, time)) context.emit(output, weight);
      if (context.shouldYield()) yield;
    }
    for (const [key, time] of this.#cleanupTimers.due(watermark)) {
      let isNewest = true;
      for (const { key: id, value } of scan(this.#versions, key, "", integerKey(time) + AFTER, true)) {
        if (!isNewest || value === null) this.#versions.delete(key, id);
        isNewest = false;
        if (context.shouldYield()) yield;
      }
      if (context.shouldYield()) yield;
    }
  }

  #addLeftRow(key: string | null, row: Row, weight: number, origin: number): void {
    const context = this.#context;
    const time = timeAt(row, this.#times[LEFT]);
    this.#waiting.set(time, integerKey(context.nextSequence()), [key, row, weight]);
    // A late row is still joined, as in Flink. It is reported only if its version may have been freed.
    const isLate = time < context.watermark && weight > 0;
    if (isLate && key !== null && this.#versionAt(key, time) === undefined) context.reportLate(row, origin, LEFT);
  }

  /** A retraction that is no delete is the first half of an update. The old version still holds for its own time. */
  #addRightRow(key: string, row: Row, weight: number, deletion: Deletion | undefined): void {
    const time = timeAt(row, this.#times[RIGHT]);
    if (weight > 0) this.#setVersion(key, time, row);
    else if (deletion !== undefined) this.#setVersion(key, deletion.time ?? time, null);
  }

  #setVersion(key: string, time: number, row: Row | null): void {
    this.#versions.put(key, integerKey(time), row);
    this.#cleanupTimers.set(time, key, key);
  }

  /** Null if the key was deleted at that time, and undefined if no version so old is stored. */
  #versionAt(key: string, time: number): Row | null | undefined {
    return this.#versions.range(key, "", integerKey(time) + AFTER, 1, true).at(0)?.value;
  }

  #join(key: string | null, row: Row, time: number): Row[] {
    const version = key === null ? null : this.#versionAt(key, time);
    const pair = version ? this.#matcher.pair(LEFT, row, version, 1) : null;
    const output = pair ?? this.#matcher.unpaired(LEFT, row, false);
    return output === null ? [] : [output];
  }
}
