// Joins rows whose times are within a range of each other. Each side is stored under its join key and time, and pairs
// are emitted on arrival. Once the watermark has passed a row's range, the row is freed, and padded if it is an outer
// one that never matched. Output can be as old as the rows held, so the watermark is held back by as much.

import { AFTER, integerKey } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { Timers } from "../../runtime/timers.ts";
import { JoinMatcher, LEFT } from "./join-matcher.ts";

type Held = [row: Row, copies: number, matched: boolean];

export class IntervalJoin implements Operator {
  readonly timers: Timers<[side: number, key: string, id: string]>;
  readonly delay: number;
  readonly #op: OperationOf<"intervalJoin">;
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #sides: readonly MapState<Held>[];

  constructor(op: OperationOf<"intervalJoin">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#sides = [context.groups(0), context.groups(1)];
    this.timers = new Timers(context.groups(2));
    this.delay = Math.max(op.upper, -op.lower, 0);
  }

  push({ rows, weights, origins }: RowBatch, side: number): void {
    const { times, lower, upper } = this.#op;
    const { watermark, step } = this.#context;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const time = row[times[side]] as number;
      const first = side === LEFT ? time + lower : time - upper;
      const last = side === LEFT ? time + upper : time - lower;
      const key = this.#matcher.keyOf(side, row, weights[i], origins[i]);
      const matched = key !== null && this.#meet(side, key, row, weights[i], first, last);
      if (last <= watermark || first > last) {
        this.#matcher.emitAlone(side, row, matched, weights[i]);
        if (!matched && last <= watermark && time <= watermark && !this.#matcher.tracks[side])
          this.#context.late(row, origins[i], side);
      } else if (key !== null || this.#matcher.tracks[side]) {
        const arrival = integerKey(step.sequence++);
        const id = integerKey(time) + arrival;
        this.#sides[side].put(key ?? AFTER, id, [row, weights[i], matched]);
        this.timers.set(last + 1, arrival, [side, key ?? AFTER, id]);
      }
    }
  }

  advance(watermark: number): void {
    this.timers.fire(watermark, ([side, key, id]) => {
      const held = this.#matcher.tracks[side] ? this.#sides[side].get(key, id) : undefined;
      if (held !== undefined) this.#matcher.emitAlone(side, held[0], held[2], held[1]);
      this.#sides[side].delete(key, id);
    });
  }

  #meet(side: number, key: string, row: Row, weight: number, first: number, last: number): boolean {
    const others = this.#sides[1 - side];
    let matched = false;
    if (first > last) return false;
    for (const { key: id, value } of scan(others, key, integerKey(first), integerKey(last) + AFTER)) {
      const pair = this.#matcher.pair(side, row, value[0], weight * value[1]);
      if (pair === null) continue;
      matched = true;
      this.#context.emit(pair, weight * value[1]);
      if (this.#matcher.tracks[1 - side] && !value[2]) others.put(key, id, [value[0], value[1], true]);
    }
    return matched;
  }
}
