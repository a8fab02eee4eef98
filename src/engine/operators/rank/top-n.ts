// Top-N, LIMIT and OFFSET. It stores rows in order under their partition: all of them if they can be retracted, and
// otherwise only those within the rank. It emits rows at once as they enter and leave. A row is freed when it is
// retracted or can no longer come back, and a partition by the state TTL.

import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { isNoChange } from "../../runtime/row-batch.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { RANKED_ROWS_STATE, type RankedRow, RankedRows, type RankListener, rankedOutput } from "./ranked-rows.ts";

const STATE = { ranked: RANKED_ROWS_STATE, ttl: TTL_STATE };

export class TopN implements Operator {
  readonly ttl: StateTtl | null;
  readonly #ranked: RankedRows;
  readonly #listener: RankListener;
  readonly #context: OperatorContext;
  /** The net output for one input row. With an OFFSET, a row can enter and leave at once. */
  readonly #changes = new Map<RankedRow, number>();
  readonly #numbered: boolean;

  constructor(op: OperationOf<"topN">, context: OperatorContext) {
    context.declareState(STATE);
    this.#context = context;
    this.#numbered = op.numbered;
    this.#ranked = new RankedRows(op, context);
    this.#listener =
      op.offset === 0
        ? (entry, weight) => context.emit(rankedOutput(entry, op.numbered), weight)
        : (entry, weight) => void this.#changes.set(entry, (this.#changes.get(entry) ?? 0) + weight);
    this.ttl = StateTtl.of(context, (partition) => this.#ranked.forget(partition));
  }

  push(batch: RowBatch): void {
    const { rows, weights } = batch;
    const { order } = this.#ranked;
    for (let i = 0; i < rows.length; i++) {
      if (isNoChange(batch, i)) {
        i++;
        continue;
      }
      const partition = order.partitionOf(rows[i]);
      for (let n = 0; n < weights[i]; n++) this.#ranked.insert(partition, rows[i], this.#listener);
      for (let n = 0; n > weights[i]; n--) this.#ranked.delete(partition, rows[i], this.#listener);
      this.ttl?.touch(partition);
      if (this.#changes.size === 0) continue;
      for (const [entry, weight] of this.#changes)
        if (weight !== 0) this.#context.emit(rankedOutput(entry, this.#numbered), weight);
      this.#changes.clear();
    }
  }
}
