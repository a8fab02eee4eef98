// Joins append-only rows whose times are within a range of each other. Each side is stored under its join key and time,
// and pairs are emitted on arrival. Once the watermark has passed a row's range, the row is freed, and emitted with
// NULLs if it is an outer one that never matched. Output can be as old as the stored rows, so it holds the watermark
// back.

import { AFTER, integerKey } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState, timerState } from "../../runtime/declared-state.ts";
import type { Operator, OperatorWork } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { timeAt } from "../../runtime/rows.ts";
import type { Timers } from "../../runtime/timers.ts";
import { JoinMatcher, LEFT } from "./join-matcher.ts";

type IntervalJoinEntry = [row: Row, copies: number, matched: boolean];
type IntervalJoinTimer = [side: number, key: string, id: string];

/** No join key spells it. An outer row that can match nothing waits under it. */
const UNMATCHABLE_KEY = AFTER;

const STATE = {
  left: mapState<IntervalJoinEntry>(0),
  right: mapState<IntervalJoinEntry>(1),
  cleanupTimers: timerState<IntervalJoinTimer>(2),
};

export class IntervalJoin implements Operator {
  readonly timers: Timers<IntervalJoinTimer>;
  readonly watermarkDelay: number;
  readonly #op: OperationOf<"intervalJoin">;
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #sides: readonly MapState<IntervalJoinEntry>[];

  constructor(op: OperationOf<"intervalJoin">, context: OperatorContext) {
    context.declareState(STATE);
    this.#op = op;
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#sides = [context.openState(STATE.left), context.openState(STATE.right)];
    this.timers = context.openState(STATE.cleanupTimers);
    this.watermarkDelay = Math.max(op.upper, -op.lower, 0);
  }

  *push({ rows, weights, origins }: RowBatch, side: number): Work {
    const { times, lower, upper } = this.#op;
    const { watermark } = this.#context;
    const isOuter = this.#matcher.needsMatchStatus[side];
    for (let i = 0; i < rows.length; i++) {
      if (this.#context.shouldYield()) yield;
      const row = rows[i];
      const time = timeAt(row, times[side]);
      // The times of the other side that the row can match.
      const first = side === LEFT ? time + lower : time - upper;
      const last = side === LEFT ? time + upper : time - lower;
      const key = this.#matcher.keyOf(side, row, weights[i], origins[i]);
      const matched = key !== null && (yield* this.#probe(side, key, row, weights[i], first, last));
      const canMatchLater = last > watermark && first <= last;
      if (!canMatchLater) {
        this.#matcher.emitUnpaired(side, row, matched, weights[i]);
        const isLate = last <= watermark && time <= watermark;
        if (isLate && !matched && !isOuter) this.#context.reportLate(row, origins[i], side);
      } else if (key !== null || isOuter) {
        const storedKey = key ?? UNMATCHABLE_KEY;
        const arrival = integerKey(this.#context.nextSequence());
        const id = integerKey(time) + arrival;
        this.#sides[side].put(storedKey, id, [row, weights[i], matched]);
        this.timers.set(last + 1, arrival, [side, storedKey, id]);
      }
    }
  }

  advance(watermark: number): OperatorWork {
    if (this.timers.next <= watermark) return this.#fire(watermark);
  }

  *#fire(watermark: number): Work {
    for (const [[side, key, id]] of this.timers.due(watermark)) {
      const entry = this.#matcher.needsMatchStatus[side] ? this.#sides[side].get(key, id) : undefined;
      if (entry !== undefined) {
        const [row, copies, matched] = entry;
        this.#matcher.emitUnpaired(side, row, matched, copies);
      }
      this.#sides[side].delete(key, id);
      if (this.#context.shouldYield()) yield;
    }
  }

  /** Emits the row's pairs with the other side's rows from the time `first` to `last`. Gives whether there were any. */
  *#probe(side: number, key: string, row: Row, weight: number, first: number, last: number): Work<boolean> {
    if (first > last) return false;
    const others = this.#sides[1 - side];
    let matched = false;
    for (const { key: id, value } of scan(others, key, integerKey(first), integerKey(last) + AFTER)) {
      if (this.#context.shouldYield()) yield;
      const [other, copies, otherMatched] = value;
      const pair = this.#matcher.pair(side, row, other, weight * copies);
      if (pair === null) continue;
      matched = true;
      this.#context.emit(pair, weight * copies);
      if (this.#matcher.needsMatchStatus[1 - side] && !otherMatched) others.put(key, id, [other, copies, true]);
    }
    return matched;
  }
}
