// Deduplication that keeps a partition's first row, and so never retracts. It stores a mark for each partition seen.
import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { NO_ORIGIN, type Operator, type RowBatch } from "../../runtime/operator.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";
import { Timers } from "../../runtime/timers.ts";

/** By arrival. */
export class KeepFirst implements Operator {
  readonly expiry: StateTtl | null;
  protected readonly context: OperatorContext;
  protected readonly keyOf: KeyEncoder;
  protected readonly seen: ValueState<true>;

  constructor(partition: readonly number[], context: OperatorContext) {
    this.context = context;
    this.keyOf = keyEncoder(context.inputs[0].types, partition);
    this.seen = context.cells(0);
    this.expiry = StateTtl.of(context, (key) => this.seen.delete(key));
  }

  push({ rows, origins }: RowBatch): void {
    for (let i = 0; i < rows.length; i++) this.offer(rows[i], origins[i]);
  }

  protected offer(row: Row, origin: number): void {
    const key = this.keyOf(row);
    if (this.seen.get(key)) return;
    this.seen.put(key, true);
    this.expiry?.touch(key);
    this.context.emit(row, 1, origin);
  }
}

/** By event time. Rows of a new partition wait for the watermark, and a row behind it is late. */
export class KeepFirstByTime extends KeepFirst {
  readonly #time: number;
  readonly #waiting: Timers<Row>;

  constructor(partition: readonly number[], time: number, context: OperatorContext) {
    super(partition, context);
    this.#time = time;
    this.#waiting = new Timers(context.groups(1));
  }

  override push({ rows, origins }: RowBatch): void {
    const { context } = this;
    for (const [i, row] of rows.entries()) {
      const time = row[this.#time] as number;
      if (time < context.watermark) context.late(row, origins[i], 0);
      else if (!this.seen.get(this.keyOf(row))) this.#waiting.set(time, integerKey(context.step.sequence++), row);
    }
  }

  advance(watermark: number): void {
    this.#waiting.fire(watermark, (row) => this.offer(row, NO_ORIGIN));
  }
}
