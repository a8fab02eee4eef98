// Window functions partitioned by a window. Rows are stored in order until it closes, and then swept, emitted and freed.

import { scan } from "../../core/state.ts";
import type { OperationOf, WindowBounds } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { Timers } from "../../runtime/timers.ts";
import { LateRowFilter } from "../window/late-row-filter.ts";
import { IncrementalOver } from "./incremental-over.ts";

export class WindowOverAggregate implements Operator {
  readonly timers: Timers<string>;
  readonly #context: OperatorContext;
  readonly #sweeper: IncrementalOver;
  readonly #gate: LateRowFilter;

  constructor(op: OperationOf<"analytic">, bounds: WindowBounds, context: OperatorContext) {
    this.#context = context;
    this.#sweeper = new IncrementalOver(op, context);
    this.#gate = new LateRowFilter(bounds, context);
    this.timers = new Timers(context.groups(1));
  }

  push({ rows, weights, origins }: RowBatch): void {
    for (const [i, row] of rows.entries()) {
      const closes = this.#gate.admit(row, origins[i]);
      if (closes === null) continue;
      const partition = this.#sweeper.placement.partitionOf(row);
      for (let n = 0; n < weights[i]; n++) this.#sweeper.insert(partition, row);
      this.timers.set(closes, partition, partition);
    }
  }

  advance(watermark: number): void {
    const { rows } = this.#sweeper;
    this.timers.fire(watermark, (partition) => {
      this.#sweeper.sweepAll(partition);
      for (const { key, value } of scan(rows, partition)) {
        rows.delete(partition, key);
        this.#context.emit([...value[0], ...value[1]], 1);
      }
    });
  }
}
