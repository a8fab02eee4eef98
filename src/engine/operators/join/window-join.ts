// Joins rows of the same window. Both sides are stored under the join key, which includes the window's bounds. When the
// window closes, each key is joined, emitted and freed. A row whose window has closed is late.

import { integerKey } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState, timerState } from "../../runtime/declared-state.ts";
import type { Operator, OperatorWork } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import type { Timers } from "../../runtime/timers.ts";
import { LateRowFilter } from "../window/late-row-filter.ts";
import { JoinMatcher, LEFT, RIGHT } from "./join-matcher.ts";

type WindowJoinEntry = [row: Row, copies: number, matched: boolean];

const STATE = {
  left: mapState<WindowJoinEntry>(0),
  right: mapState<WindowJoinEntry>(1),
  timers: timerState<string>(2),
};

export class WindowJoin implements Operator {
  readonly timers: Timers<string>;
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #lateRowFilters: readonly LateRowFilter[];
  readonly #sides: readonly MapState<WindowJoinEntry>[];

  constructor(op: OperationOf<"windowJoin">, context: OperatorContext) {
    context.declareState(STATE);
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#lateRowFilters = op.bounds.map((bounds, side) => new LateRowFilter(bounds, context, side));
    this.#sides = [context.openState(STATE.left), context.openState(STATE.right)];
    this.timers = context.openState(STATE.timers);
  }

  *push({ rows, weights, origins }: RowBatch, side: number): Work {
    for (let i = 0; i < rows.length; i++) {
      if (this.#context.shouldYield()) yield;
      const closesAt = this.#lateRowFilters[side].admit(rows[i], origins[i]);
      if (closesAt === null) continue;
      // Rows that can match nothing wait under a key that only their side has.
      const key = this.#matcher.keyOf(side, rows[i], weights[i], origins[i]) ?? `~${side}${integerKey(closesAt)}`;
      this.#sides[side].put(key, integerKey(this.#context.nextSequence()), [rows[i], weights[i], false]);
      this.timers.set(closesAt, key, key);
    }
  }

  advance(watermark: number): OperatorWork {
    if (this.timers.next <= watermark) return this.#fire(watermark);
  }

  *#fire(watermark: number): Work {
    for (const [key] of this.timers.due(watermark)) {
      for (const side of [LEFT, RIGHT]) {
        for (const { key: id, value } of scan(this.#sides[side], key)) {
          const [row, copies, wasMatched] = value;
          const matched = side === LEFT ? yield* this.#probe(key, row, copies) : wasMatched;
          this.#matcher.emitUnpaired(side, row, matched, copies);
          this.#sides[side].delete(key, id);
          if (this.#context.shouldYield()) yield;
        }
      }
    }
  }

  /** Emits a left row's pairs, and records which right rows matched. Gives whether any did. */
  *#probe(key: string, row: Row, copies: number): Work<boolean> {
    const matcher = this.#matcher;
    let matched = false;
    for (const { key: id, value } of scan(this.#sides[RIGHT], key)) {
      if (this.#context.shouldYield()) yield;
      const [other, otherCopies, otherMatched] = value;
      const pair = matcher.pair(LEFT, row, other, copies * otherCopies);
      if (pair === null) continue;
      if (!matcher.givesPairs) return true;
      matched = true;
      this.#context.emit(pair, copies * otherCopies);
      if (matcher.needsMatchStatus[RIGHT] && !otherMatched) this.#sides[RIGHT].put(key, id, [other, otherCopies, true]);
    }
    return matched;
  }
}
