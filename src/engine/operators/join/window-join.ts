// Joins rows of the same window. Both sides are stored under the join key, which includes the window's bounds. When the
// window closes, each key is joined, emitted and freed. A row whose window has closed is late.

import { integerKey } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { Timers } from "../../runtime/timers.ts";
import { LateRowFilter } from "../window/late-row-filter.ts";
import { JoinMatcher, LEFT, RIGHT } from "./join-matcher.ts";

type Held = [row: Row, copies: number, matched: boolean];

export class WindowJoin implements Operator {
  readonly timers: Timers<string>;
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #gates: readonly LateRowFilter[];
  readonly #sides: readonly MapState<Held>[];

  constructor(op: OperationOf<"windowJoin">, context: OperatorContext) {
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#gates = op.bounds.map((bounds, side) => new LateRowFilter(bounds, context, side));
    this.#sides = [context.groups(0), context.groups(1)];
    this.timers = new Timers(context.groups(2));
  }

  push({ rows, weights, origins }: RowBatch, side: number): void {
    for (let i = 0; i < rows.length; i++) {
      const closes = this.#gates[side].admit(rows[i], origins[i]);
      if (closes === null) continue;
      // Rows that can match nothing wait under a key that only their side has.
      const key = this.#matcher.keyOf(side, rows[i], weights[i], origins[i]) ?? `~${side}${integerKey(closes)}`;
      this.#sides[side].put(key, integerKey(this.#context.step.sequence++), [rows[i], weights[i], false]);
      this.timers.set(closes, key, key);
    }
  }

  advance(watermark: number): void {
    this.timers.fire(watermark, (key) => {
      for (const side of [LEFT, RIGHT]) {
        for (const { key: id, value: held } of scan(this.#sides[side], key)) {
          const [row, copies, matched] = held;
          this.#matcher.emitAlone(side, row, side === LEFT ? this.#meet(key, row, copies) : matched, copies);
          this.#sides[side].delete(key, id);
        }
      }
    });
  }

  #meet(key: string, row: Row, copies: number): boolean {
    const matcher = this.#matcher;
    let matched = false;
    for (const { key: id, value } of scan(this.#sides[RIGHT], key)) {
      const pair = matcher.pair(LEFT, row, value[0], copies * value[1]);
      if (pair === null) continue;
      if (!matcher.givesPairs) return true;
      matched = true;
      this.#context.emit(pair, copies * value[1]);
      if (matcher.tracks[RIGHT] && !value[2]) this.#sides[RIGHT].put(key, id, [value[0], value[1], true]);
    }
    return matched;
  }
}
