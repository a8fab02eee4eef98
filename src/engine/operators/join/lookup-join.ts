// A temporal join on processing time. It stores the right side's current rows under their join key. A left row takes
// what is there when it arrives, and is never revised.

import { type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { JoinSpec } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { NonDeterministicCache } from "../../runtime/non-deterministic-cache.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { JoinMatcher, LEFT, RIGHT } from "./join-matcher.ts";

export class LookupJoin implements Operator {
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #rows: MapState<[row: Row, copies: number]>;
  readonly #identity: KeyEncoder;
  readonly #memo: NonDeterministicCache | null;

  constructor(op: JoinSpec, context: OperatorContext) {
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#rows = context.groups(0);
    this.#identity = keyEncoder(context.inputs[RIGHT].types);
    this.#memo = context.inputs[LEFT].appendOnly ? null : new NonDeterministicCache(context);
  }

  push({ rows, weights, origins }: RowBatch, side: number): void {
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const key = this.#matcher.keyOf(side, row, weights[i], origins[i]);
      if (side === RIGHT) {
        if (key !== null) this.#store(key, row, weights[i]);
      } else if (this.#memo !== null) this.#memo.apply(row, weights[i], origins[i], () => this.#lookUp(key, row));
      else for (const output of this.#lookUp(key, row)) this.#context.emit(output, weights[i], origins[i]);
    }
  }

  #store(key: string, row: Row, weight: number): void {
    const id = this.#identity(row);
    const copies = (this.#rows.get(key, id)?.[1] ?? 0) + weight;
    if (copies > 0) this.#rows.put(key, id, [row, copies]);
    else this.#rows.delete(key, id);
  }

  #lookUp(key: string | null, row: Row): Row[] {
    const outputs: Row[] = [];
    for (const { value } of key === null ? [] : scan(this.#rows, key)) {
      const pair = this.#matcher.pair(LEFT, row, value[0], 1);
      for (let i = 0; pair !== null && i < value[1]; i++) outputs.push(pair);
    }
    const padded = this.#matcher.alone(LEFT, row, outputs.length > 0);
    return padded === null ? outputs : [padded];
  }
}
