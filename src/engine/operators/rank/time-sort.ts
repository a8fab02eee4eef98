// ORDER BY event time. Rows are stored in order until the watermark reaches them. A row is late when one of its time
// or later has been emitted.
import { integerKey, type KeyEncoder, type SortKey, sortEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { Timers } from "../../runtime/timers.ts";

export class TimeSort implements Operator {
  readonly #context: OperatorContext;
  readonly #time: number;
  readonly #restOf: KeyEncoder;
  readonly #waiting: Timers<[row: Row, weight: number]>;
  readonly #emittedUpTo: ValueState<number>;

  constructor([first, ...rest]: readonly SortKey[], context: OperatorContext) {
    this.#context = context;
    this.#time = first.column;
    this.#restOf = sortEncoder(context.inputs[0].types, rest);
    this.#waiting = new Timers(context.groups(0));
    this.#emittedUpTo = context.cells(1);
  }

  push({ rows, weights, origins }: RowBatch): void {
    const emittedUpTo = this.#emittedUpTo.get("") ?? -Infinity;
    for (const [i, row] of rows.entries()) {
      const time = row[this.#time] as number;
      if (time <= emittedUpTo) this.#context.late(row, origins[i], 0);
      else this.#waiting.set(time, this.#restOf(row) + integerKey(this.#context.step.sequence++), [row, weights[i]]);
    }
  }

  advance(watermark: number): void {
    this.#waiting.fire(watermark, ([row, weight], time) => {
      this.#emittedUpTo.put("", time);
      this.#context.emit(row, weight);
    });
  }
}
