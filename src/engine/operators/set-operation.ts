// INTERSECT and EXCEPT. Under each distinct row it stores how many copies each side has, and emits at once when that
// changes the result. A row is freed when neither side has it, or by the state TTL.

import { type KeyEncoder, keyEncoder } from "../core/key.ts";
import type { ValueState } from "../core/state.ts";
import type { Work } from "../core/work.ts";
import type { OperationOf } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import { valueState } from "../runtime/declared-state.ts";
import type { Operator } from "../runtime/operator.ts";
import type { RowBatch } from "../runtime/row-batch.ts";
import { StateTtl, TTL_STATE } from "../runtime/state-ttl.ts";

type CopiesBySide = [left: number, right: number];

const STATE = { counts: valueState<CopiesBySide>(0), ttl: TTL_STATE };

export class IntersectOrExcept implements Operator {
  readonly ttl: StateTtl | null;
  readonly #op: OperationOf<"setOperation">;
  readonly #context: OperatorContext;
  readonly #counts: ValueState<CopiesBySide>;
  readonly #keyOf: KeyEncoder;

  constructor(op: OperationOf<"setOperation">, context: OperatorContext) {
    context.declareState(STATE);
    this.#op = op;
    this.#context = context;
    this.#counts = context.openState(STATE.counts);
    this.#keyOf = keyEncoder(context.node.columns.map(({ type }) => type));
    this.ttl = StateTtl.of(context, (key) => this.#counts.delete(key));
  }

  *push({ rows, weights }: RowBatch, port: number): Work {
    for (const [i, row] of rows.entries()) {
      const key = this.#keyOf(row);
      const counts = this.#counts.get(key) ?? [0, 0];
      const before = this.#outputCopies(counts);
      counts[port] = Math.max(counts[port] + weights[i], 0);
      if (counts[0] + counts[1] === 0) this.#counts.delete(key);
      else this.#counts.put(key, counts);
      this.ttl?.touch(key);
      const after = this.#outputCopies(counts);
      if (after !== before) this.#context.emit(row, after - before);
      if (this.#context.shouldYield()) yield;
    }
  }

  #outputCopies([left, right]: CopiesBySide): number {
    const { op, all } = this.#op;
    if (op === "INTERSECT") return Math.min(left, right, all ? Infinity : 1);
    return all ? Math.max(left - right, 0) : Number(left > 0 && right === 0);
  }
}
