// A temporal join on processing time. It stores the right side's current rows under their join key, until they are
// retracted. A left row is joined at once with what is there, and is never revised. If left rows can be retracted,
// their output is cached until they are.

import { type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { JoinSpec } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState } from "../../runtime/declared-state.ts";
import {
  NON_DETERMINISTIC_STATE,
  NonDeterministicCache,
  type RowOutputs,
} from "../../runtime/non-deterministic-cache.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { JoinMatcher, LEFT, RIGHT } from "./join-matcher.ts";

const STATE = {
  rightRows: mapState<[row: Row, copies: number]>(0),
  cache: NON_DETERMINISTIC_STATE,
};

export class LookupJoin implements Operator {
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #rightRows: MapState<[row: Row, copies: number]>;
  readonly #identity: KeyEncoder;
  readonly #cache: NonDeterministicCache | null;

  constructor(op: JoinSpec, context: OperatorContext) {
    context.declareState(STATE);
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#rightRows = context.openState(STATE.rightRows);
    this.#identity = keyEncoder(context.inputs[RIGHT].types);
    this.#cache = context.inputs[LEFT].appendOnly ? null : new NonDeterministicCache(context);
  }

  *push({ rows, weights, origins, deletions }: RowBatch, side: number): Work {
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const key = this.#matcher.keyOf(side, row, weights[i], origins[i]);
      if (side === RIGHT) {
        if (key !== null) this.#store(key, row, weights[i]);
      } else if (this.#cache !== null) {
        yield* this.#cache.emit(row, weights[i], origins[i], deletions?.get(i), () => this.#lookUp(key, row));
      } else {
        for (const output of this.#lookUp(key, row)) {
          if (output !== null) this.#context.emit(output, weights[i], origins[i]);
          if (this.#context.shouldYield()) yield;
        }
      }
      if (this.#context.shouldYield()) yield;
    }
  }

  #store(key: string, row: Row, weight: number): void {
    const id = this.#identity(row);
    const copies = (this.#rightRows.get(key, id)?.[1] ?? 0) + weight;
    if (copies > 0) this.#rightRows.put(key, id, [row, copies]);
    else this.#rightRows.delete(key, id);
  }

  *#lookUp(key: string | null, row: Row): RowOutputs {
    let matched = false;
    for (const { value } of key === null ? [] : scan(this.#rightRows, key)) {
      const [other, copies] = value;
      const pair = this.#matcher.pair(LEFT, row, other, 1);
      if (pair === null) yield null;
      else {
        matched = true;
        for (let i = 0; i < copies; i++) yield pair;
      }
    }
    const padded = this.#matcher.unpaired(LEFT, row, matched);
    if (padded !== null) yield padded;
  }
}
