// OVER that is partitioned by a window, on append-only input. It stores rows in order under their partition. When the
// window closes, their results are computed, and they are emitted and freed.

import type { Work } from "../../core/work.ts";
import type { OperationOf, WindowBounds } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { timerState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import type { Timers } from "../../runtime/timers.ts";
import { LateRowFilter } from "../window/late-row-filter.ts";
import { INCREMENTAL_OVER_STATE, IncrementalOver } from "./incremental-over.ts";

const STATE = { over: INCREMENTAL_OVER_STATE, timers: timerState<string>(1) };

export class WindowOverAggregate implements Operator {
  readonly timers: Timers<string>;
  readonly #context: OperatorContext;
  readonly #over: IncrementalOver;
  readonly #lateRowFilter: LateRowFilter;

  constructor(op: OperationOf<"analytic">, bounds: WindowBounds, context: OperatorContext) {
    context.declareState(STATE);
    this.#context = context;
    this.#over = new IncrementalOver(op, context);
    this.#lateRowFilter = new LateRowFilter(bounds, context);
    this.timers = context.openState(STATE.timers);
  }

  *push({ rows, weights, origins }: RowBatch): Work {
    const { order } = this.#over.rows;
    for (const [i, row] of rows.entries()) {
      if (this.#context.shouldYield()) yield;
      const closesAt = this.#lateRowFilter.admit(row, origins[i]);
      if (closesAt === null) continue;
      const partition = order.partitionOf(row);
      for (let n = 0; n < weights[i]; n++) {
        this.#over.insert(partition, row);
        if (this.#context.shouldYield()) yield;
      }
      this.timers.set(closesAt, partition, partition);
    }
  }

  *advance(watermark: number): Work {
    for (const [partition] of this.timers.due(watermark)) {
      yield* this.#over.updateAll(partition);
      yield* this.#over.rows.emitAndFree(partition);
    }
  }
}
