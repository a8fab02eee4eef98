// Adds window_start, window_end and window_time to a row, once for each window that it is in, or once for its slice.
// It stores nothing and drops no late row: lateness is for the operator that waits for the window.

import { floorMod } from "../../core/types/calendar.ts";
import type { Row } from "../../core/types/value.ts";
import type { WindowShape } from "../../plan/logical.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { WindowTime } from "./window-time.ts";

/** The longest span that no window's bound falls inside. */
function sliceWidth({ size, slide }: WindowShape): number {
  let [a, b] = [size, slide];
  while (b > 0) [a, b] = [b, a % b];
  return a;
}

export class WindowAssigner implements Operator {
  readonly #op: OperationOf<"window">;
  readonly #context: OperatorContext;
  readonly #time: WindowTime;
  readonly #slice: number;

  constructor(op: OperationOf<"window">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#time = new WindowTime(op.clock);
    this.#slice = sliceWidth(op.shape);
  }

  push({ rows, weights, origins }: RowBatch): void {
    const { shape, sliced } = this.#op;
    const { kind, size, slide, offset } = shape;
    for (let i = 0; i < rows.length; i++) {
      const instant = rows[i][this.#op.time];
      if (typeof instant !== "number") continue;
      const time = this.#time.local(instant);
      const step = time - floorMod(time - offset, slide);
      if (kind === "SESSION") this.#emit(rows[i], time, time + size, weights[i], origins[i]);
      else if (sliced) {
        const start = time - floorMod(time - offset, this.#slice);
        if (time < step + size) this.#emit(rows[i], start, start + this.#slice, weights[i], origins[i]);
      } else if (kind === "CUMULATE") {
        const start = time - floorMod(time - offset, size);
        for (let end = step + slide; end <= start + size; end += slide)
          this.#emit(rows[i], start, end, weights[i], origins[i]);
      } else {
        for (let start = step; start + size > time; start -= slide)
          this.#emit(rows[i], start, start + size, weights[i], origins[i]);
      }
    }
  }

  #emit(row: Row, start: number, end: number, weight: number, origin: number): void {
    const width = row.length;
    const output: Row = new Array(width + 3);
    for (let c = 0; c < width; c++) output[c] = row[c];
    output[width] = start;
    output[width + 1] = end;
    output[width + 2] = this.#time.time(end);
    this.#context.emit(output, weight, origin);
  }
}
