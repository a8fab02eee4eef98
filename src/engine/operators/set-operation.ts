// INTERSECT and EXCEPT. For each distinct row it stores how many copies each side has, and emits as those change.

import { type KeyEncoder, keyEncoder } from "../core/key.ts";
import type { ValueState } from "../core/state.ts";
import type { OperationOf } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import type { Operator, RowBatch } from "../runtime/operator.ts";
import { StateTtl } from "../runtime/state-ttl.ts";

type Counts = [left: number, right: number];

export class IntersectOrExcept implements Operator {
  readonly expiry: StateTtl | null;
  readonly #op: OperationOf<"setOperation">;
  readonly #context: OperatorContext;
  readonly #counts: ValueState<Counts>;
  readonly #keyOf: KeyEncoder;

  constructor(op: OperationOf<"setOperation">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#counts = context.cells(0);
    this.#keyOf = keyEncoder(context.node.columns.map(({ type }) => type));
    this.expiry = StateTtl.of(context, (key) => this.#counts.delete(key));
  }

  push({ rows, weights }: RowBatch, port: number): void {
    for (const [i, row] of rows.entries()) {
      const key = this.#keyOf(row);
      const counts = this.#counts.get(key) ?? [0, 0];
      const before = this.#copies(counts);
      counts[port] = Math.max(counts[port] + weights[i], 0);
      if (counts[0] + counts[1] === 0) this.#counts.delete(key);
      else this.#counts.put(key, counts);
      this.expiry?.touch(key);
      if (this.#copies(counts) !== before) this.#context.emit(row, this.#copies(counts) - before);
    }
  }

  #copies([left, right]: Counts): number {
    const { op, all } = this.#op;
    if (op === "INTERSECT") return Math.min(left, right, all ? Infinity : 1);
    return all ? Math.max(left - right, 0) : Number(left > 0 && right === 0);
  }
}
