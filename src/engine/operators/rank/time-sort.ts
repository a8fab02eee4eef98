// ORDER BY event time, as Flink's temporal sort. Rows are stored under their time and the rest of the order. When the
// watermark reaches them, they are emitted and freed. A row is late when one of its time or later has been emitted.

import { integerKey, type KeyEncoder, type SortKey, sortEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { timerState, valueState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { timeAt } from "../../runtime/rows.ts";
import type { Timers } from "../../runtime/timers.ts";

const STATE = {
  waitingRows: timerState<[row: Row, weight: number]>(0),
  emittedUpTo: valueState<number>(1),
};

export class TimeSort implements Operator {
  readonly #context: OperatorContext;
  readonly #time: number;
  readonly #restOf: KeyEncoder;
  readonly #waiting: Timers<[row: Row, weight: number]>;
  readonly #emittedUpTo: ValueState<number>;

  constructor([first, ...rest]: readonly SortKey[], context: OperatorContext) {
    context.declareState(STATE);
    this.#context = context;
    this.#time = first.column;
    this.#restOf = sortEncoder(context.inputs[0].types, rest);
    this.#waiting = context.openState(STATE.waitingRows);
    this.#emittedUpTo = context.openState(STATE.emittedUpTo);
  }

  *push({ rows, weights, origins }: RowBatch): Work {
    const emittedUpTo = this.#emittedUpTo.get("") ?? -Infinity;
    for (const [i, row] of rows.entries()) {
      const time = timeAt(row, this.#time);
      if (time <= emittedUpTo) this.#context.reportLate(row, origins[i], 0);
      else this.#waiting.set(time, this.#restOf(row) + integerKey(this.#context.nextSequence()), [row, weights[i]]);
      if (this.#context.shouldYield()) yield;
    }
  }

  *advance(watermark: number): Work {
    for (const [[row, weight], time] of this.#waiting.due(watermark)) {
      this.#emittedUpTo.put("", time);
      this.#context.emit(row, weight);
      if (this.#context.shouldYield()) yield;
    }
  }
}
