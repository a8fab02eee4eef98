// Top-N, LIMIT and OFFSET. It stores rows in order under their partition: all of them if they can be retracted, and
// otherwise only those within the rank. It emits rows at once as they enter and leave. A row is freed when it is
// retracted or can no longer come back, and a partition by the state TTL.

import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { isNoChange } from "../../runtime/row-batch.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { RANKED_ROWS_STATE, RankedRows, type RankListener, rankedOutput } from "./ranked-rows.ts";

const STATE = { ranked: RANKED_ROWS_STATE, ttl: TTL_STATE };

export class TopN implements Operator {
  readonly ttl: StateTtl | null;
  readonly #ranked: RankedRows;
  readonly #listener: RankListener;
  readonly #context: OperatorContext;

  constructor(op: OperationOf<"topN">, context: OperatorContext) {
    context.declareState(STATE);
    this.#context = context;
    this.#ranked = new RankedRows(op, context);
    this.#listener = (entry, weight) => context.emit(rankedOutput(entry, op.numbered), weight);
    this.ttl = StateTtl.of(context, (partition) => this.#ranked.forget(partition));
  }

  *push(batch: RowBatch): Work {
    const { rows, weights } = batch;
    const ranked = this.#ranked;
    for (let i = 0; i < rows.length; i++) {
      if (isNoChange(batch, i)) {
        i++;
        continue;
      }
      const row = rows[i];
      const partition = ranked.order.partitionOf(row);
      for (let copies = Math.abs(weights[i]); copies > 0; copies--) {
        const work =
          weights[i] > 0
            ? ranked.insert(partition, row, this.#listener)
            : ranked.delete(partition, row, this.#listener);
        if (work) yield* work;
        if (this.#context.shouldYield()) yield;
      }
      this.ttl?.touch(partition);
    }
  }
}
