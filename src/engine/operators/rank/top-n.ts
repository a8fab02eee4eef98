// Top-N, LIMIT and OFFSET. Where rows can be retracted it stores them all, and otherwise only those within the rank.

import { scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf, WindowBounds } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { isNoChange } from "../../runtime/row-batch.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";
import { Timers } from "../../runtime/timers.ts";
import { LateRowFilter } from "../window/late-row-filter.ts";
import { type Ranked, RankedRows, type Report } from "./ranked-rows.ts";

function outputOf([row, tie]: Ranked, numbered: boolean): Row {
  return numbered ? [...row, tie] : row;
}

/** Emits rows as they enter and leave. */
export class TopN implements Operator {
  readonly expiry: StateTtl | null;
  readonly #ranked: RankedRows;
  readonly #report: Report;
  readonly #context: OperatorContext;
  /** One row's changes. With an offset, a row can be given and taken back at once. */
  readonly #changes = new Map<Ranked, number>();
  readonly #numbered: boolean;

  constructor(op: OperationOf<"topN">, context: OperatorContext) {
    this.#context = context;
    this.#numbered = op.numbered;
    this.#ranked = new RankedRows(op, context);
    this.#report =
      op.offset === 0
        ? (entry, weight) => context.emit(outputOf(entry, op.numbered), weight)
        : (entry, weight) => void this.#changes.set(entry, (this.#changes.get(entry) ?? 0) + weight);
    this.expiry = StateTtl.of(context, (partition) => this.#ranked.forget(partition));
  }

  push(batch: RowBatch): void {
    const { rows, weights } = batch;
    for (let i = 0; i < rows.length; i++) {
      if (isNoChange(batch, i)) {
        i++;
        continue;
      }
      const partition = this.#ranked.placement.partitionOf(rows[i]);
      for (let n = 0; n < weights[i]; n++) this.#ranked.insert(partition, rows[i], this.#report);
      for (let n = 0; n > weights[i]; n--) this.#ranked.delete(partition, rows[i], this.#report);
      this.expiry?.touch(partition);
      if (this.#changes.size === 0) continue;
      for (const [entry, weight] of this.#changes)
        if (weight !== 0) this.#context.emit(outputOf(entry, this.#numbered), weight);
      this.#changes.clear();
    }
  }
}

/** Within each window: emits the best rows when the window closes, and frees them. */
export class WindowTopN implements Operator {
  readonly timers: Timers<string>;
  readonly #op: OperationOf<"topN">;
  readonly #context: OperatorContext;
  readonly #ranked: RankedRows;
  readonly #gate: LateRowFilter;

  constructor(op: OperationOf<"topN">, bounds: WindowBounds, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#ranked = new RankedRows(op, context);
    this.#gate = new LateRowFilter(bounds, context);
    this.timers = new Timers(context.groups(4));
  }

  push({ rows, weights, origins }: RowBatch): void {
    for (const [i, row] of rows.entries()) {
      const closes = this.#gate.admit(row, origins[i]);
      if (closes === null) continue;
      const partition = this.#ranked.placement.partitionOf(row);
      for (let n = 0; n < weights[i]; n++)
        this.#ranked.insert(partition, row, () => this.timers.set(closes, partition, partition));
    }
  }

  advance(watermark: number): void {
    this.timers.fire(watermark, (partition) => {
      for (const { value } of scan(this.#ranked.rows, partition))
        this.#context.emit(outputOf(value, this.#op.numbered), 1);
      this.#ranked.forget(partition);
    });
  }
}
