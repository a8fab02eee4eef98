// Top-N and deduplication within each window, on append-only input. It stores the rows that are within the rank, in
// order under their partition, which includes the window. When the window closes, they are emitted and freed.

import { scan } from "../../core/state.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf, WindowBounds } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { timerState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import type { Timers } from "../../runtime/timers.ts";
import { LateRowFilter } from "../window/late-row-filter.ts";
import { RANKED_ROWS_STATE, RankedRows, rankedOutput } from "./ranked-rows.ts";

const STATE = { ranked: RANKED_ROWS_STATE, timers: timerState<string>(4) };

export class WindowTopN implements Operator {
  readonly timers: Timers<string>;
  readonly #op: OperationOf<"topN">;
  readonly #context: OperatorContext;
  readonly #ranked: RankedRows;
  readonly #lateRowFilter: LateRowFilter;

  constructor(op: OperationOf<"topN">, bounds: WindowBounds, context: OperatorContext) {
    context.declareState(STATE);
    this.#op = op;
    this.#context = context;
    this.#ranked = new RankedRows(op, context);
    this.#lateRowFilter = new LateRowFilter(bounds, context);
    this.timers = context.openState(STATE.timers);
  }

  *push({ rows, weights, origins }: RowBatch): Work {
    for (const [i, row] of rows.entries()) {
      if (this.#context.shouldYield()) yield;
      const closesAt = this.#lateRowFilter.admit(row, origins[i]);
      if (closesAt === null) continue;
      const partition = this.#ranked.order.partitionOf(row);
      for (let n = 0; n < weights[i]; n++) {
        const work = this.#ranked.insert(partition, row, () => this.timers.set(closesAt, partition, partition));
        if (work) yield* work;
        if (this.#context.shouldYield()) yield;
      }
    }
  }

  *advance(watermark: number): Work {
    for (const [partition] of this.timers.due(watermark)) {
      for (const { value } of scan(this.#ranked.rows, partition)) {
        this.#context.emit(rankedOutput(value, this.#op.numbered), 1);
        if (this.#context.shouldYield()) yield;
      }
      yield* this.#ranked.forget(partition);
    }
  }
}
