// Deduplication that keeps a partition's first row, and so never retracts. It stores a flag under the key of each
// partition that has had its row, and only the state TTL frees that.
//
// By arrival, a first row is emitted at once. By event time, the rows of a new partition are also stored under their
// time until the watermark reaches them, and a row behind the watermark is late.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { timerState, valueState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { timeAt } from "../../runtime/rows.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import type { Timers } from "../../runtime/timers.ts";

const STATE = {
  seen: valueState<true>(0),
  /** Only by event time. */
  waitingRows: timerState<Row>(1),
  ttl: TTL_STATE,
};

export class KeepFirst implements Operator {
  readonly ttl: StateTtl | null;
  protected readonly context: OperatorContext;
  protected readonly keyOf: KeyEncoder;
  protected readonly seen: ValueState<true>;

  constructor(partition: readonly number[], context: OperatorContext) {
    context.declareState(STATE);
    this.context = context;
    this.keyOf = keyEncoder(context.inputs[0].types, partition);
    this.seen = context.openState(STATE.seen);
    this.ttl = StateTtl.of(context, (key) => this.seen.delete(key));
  }

  *push({ rows, origins }: RowBatch): Work {
    for (let i = 0; i < rows.length; i++) {
      this.emitIfFirst(rows[i], origins[i]);
      if (this.context.shouldYield()) yield;
    }
  }

  protected emitIfFirst(row: Row, origin: number): void {
    const key = this.keyOf(row);
    if (this.seen.get(key)) return;
    this.seen.put(key, true);
    this.ttl?.touch(key);
    this.context.emit(row, 1, origin);
  }
}

export class KeepFirstByTime extends KeepFirst {
  readonly #time: number;
  readonly #waiting: Timers<Row>;

  constructor(partition: readonly number[], time: number, context: OperatorContext) {
    super(partition, context);
    this.#time = time;
    this.#waiting = context.openState(STATE.waitingRows);
  }

  override *push({ rows, origins }: RowBatch): Work {
    const { context } = this;
    for (const [i, row] of rows.entries()) {
      const time = timeAt(row, this.#time);
      if (time < context.watermark) context.reportLate(row, origins[i], 0);
      else if (!this.seen.get(this.keyOf(row))) this.#waiting.set(time, integerKey(context.nextSequence()), row);
      if (context.shouldYield()) yield;
    }
  }

  *advance(watermark: number): Work {
    for (const [row] of this.#waiting.due(watermark)) {
      this.emitIfFirst(row, NO_ORIGIN);
      if (this.context.shouldYield()) yield;
    }
  }
}
