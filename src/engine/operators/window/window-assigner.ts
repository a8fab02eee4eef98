// A window table function. It adds window_start, window_end and window_time to a row, and emits it at once: for each
// window that it is in, or for an aggregate that merges them later, once with its slice or its one-row session. It
// stores nothing and drops no late row: lateness is for the operator that waits for the window.

import { floorMod } from "../../core/types/calendar.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { WindowShape } from "../../plan/logical.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { WindowTime } from "./window-time.ts";

/** The longest span that no window's bound falls inside: the greatest common divisor of size and slide. */
function sliceWidth({ size, slide }: WindowShape): number {
  let [a, b] = [size, slide];
  while (b > 0) [a, b] = [b, a % b];
  return a;
}

export class WindowAssigner implements Operator {
  readonly #op: OperationOf<"window">;
  readonly #context: OperatorContext;
  readonly #time: WindowTime;
  readonly #sliceWidth: number;

  constructor(op: OperationOf<"window">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#time = new WindowTime(op.clock);
    this.#sliceWidth = sliceWidth(op.shape);
  }

  *push(batch: RowBatch): Work {
    const { shape, sliced } = this.#op;
    const { kind, size, slide, offset } = shape;
    for (let i = 0; i < batch.rows.length; i++) {
      if (this.#context.shouldYield()) yield;
      const instant = batch.rows[i][this.#op.time];
      if (typeof instant !== "number") continue;
      const time = this.#time.toLocal(instant);
      const lastSlide = time - floorMod(time - offset, slide);
      if (kind === "SESSION") this.#emit(batch, i, time, time + size);
      else if (sliced) {
        const start = time - floorMod(time - offset, this.#sliceWidth);
        // A HOP that slides further than its size leaves gaps between its windows.
        if (time < lastSlide + size) this.#emit(batch, i, start, start + this.#sliceWidth);
      } else if (kind === "CUMULATE") {
        const start = time - floorMod(time - offset, size);
        for (let end = lastSlide + slide; end <= start + size; end += slide) {
          this.#emit(batch, i, start, end);
          if (this.#context.shouldYield()) yield;
        }
      } else {
        for (let start = lastSlide; start + size > time; start -= slide) {
          this.#emit(batch, i, start, start + size);
          if (this.#context.shouldYield()) yield;
        }
      }
    }
  }

  #emit({ rows, weights, origins, deletions }: RowBatch, index: number, start: number, end: number): void {
    const row = rows[index];
    const width = row.length;
    const output: Row = new Array(width + 3);
    for (let c = 0; c < width; c++) output[c] = row[c];
    output[width] = start;
    output[width + 1] = end;
    output[width + 2] = this.#time.windowTime(end);
    this.#context.emit(output, weights[index], origins[index], deletions?.get(index));
  }
}
