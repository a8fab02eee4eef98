// Keeps the one best row of each partition of an append-only input, such as its latest. It stores that row under the
// partition's key, and only the state TTL frees it. It emits each change at once, since a temporal join may need every
// version.

import { type KeyEncoder, keyEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { SortSpec } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { valueState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { rowComparator } from "./row-comparator.ts";

const STATE = { best: valueState<Row>(0), ttl: TTL_STATE };

export class Deduplicate implements Operator {
  readonly ttl: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #keyOf: KeyEncoder;
  readonly #compare: (a: Row, b: Row) => number;
  readonly #latestWins: boolean;
  readonly #best: ValueState<Row>;

  constructor({ partition, order, ties }: SortSpec, context: OperatorContext) {
    context.declareState(STATE);
    const [{ types }] = context.inputs;
    this.#context = context;
    this.#keyOf = keyEncoder(types, partition);
    this.#compare = rowComparator(types, order);
    this.#latestWins = ties === "latest";
    this.#best = context.openState(STATE.best);
    this.ttl = StateTtl.of(context, (key) => this.#best.delete(key));
  }

  *push({ rows, origins }: RowBatch): Work {
    for (let i = 0; i < rows.length; i++) {
      this.#keepIfBest(rows[i], origins[i]);
      if (this.#context.shouldYield()) yield;
    }
  }

  #keepIfBest(row: Row, origin: number): void {
    const key = this.#keyOf(row);
    const best = this.#best.get(key);
    if (best !== undefined) {
      const sign = this.#compare(row, best);
      if (sign > 0 || (sign === 0 && !this.#latestWins)) return;
      this.#context.emit(best, -1);
    }
    this.#best.put(key, row);
    this.ttl?.touch(key);
    this.#context.emit(row, 1, origin);
  }
}
