// Aggregates rows that carry their window, as those of TUMBLE do. It stores a pane of accumulators under each window
// and key, with a timer that emits it when the window closes and frees it when its allowed lateness is over. With early
// firing or a late row, a changed pane is emitted when the step ends, and it stores that row in order to retract it.

import { integerKey } from "../../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import type { ValueState } from "../../core/state.ts";
import { type Row, sameValue } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN_OUTPUT } from "../../runtime/context.ts";
import { timerState, valueState } from "../../runtime/declared-state.ts";
import type { KeyedBuffer } from "../../runtime/keyed-buffer.ts";
import type { Operator, OperatorWork } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { timeAt, valuesAt } from "../../runtime/rows.ts";
import type { Timers } from "../../runtime/timers.ts";
import { type Accumulators, AGGREGATE_STATE, AggregateHandler, ROW_COUNT } from "../aggregate/aggregate-handler.ts";
import { WindowKeys } from "./window-keys.ts";

type Pane = [keys: Row, closesAt: number, accumulators: Accumulators, emitted: Row | null];
const CLOSES_AT = 1;
const ACCUMULATORS = 2;
const EMITTED = 3;

const STATE = {
  panes: valueState<Pane>(0),
  timers: timerState<string>(1),
  aggregates: AGGREGATE_STATE,
};

export class WindowAggregate implements Operator {
  readonly timers: Timers<string>;
  readonly #op: OperationOf<"windowAggregate">;
  readonly #context: OperatorContext;
  readonly #keys: WindowKeys;
  readonly #aggregates: AggregateHandler;
  readonly #panes: ValueState<Pane>;
  /** The panes that have changed and are not yet stored. */
  readonly #buffer: KeyedBuffer<Pane>;
  /** The last row's window, so that its key is not encoded again for every row. */
  #window = { start: Number.NaN, end: Number.NaN, key: "" };

  constructor(op: OperationOf<"windowAggregate">, context: OperatorContext) {
    context.declareState(STATE);
    this.#buffer = context.newBuffer();
    this.#op = op;
    this.#context = context;
    this.#keys = new WindowKeys(op, op.bounds, context);
    this.#aggregates = new AggregateHandler(op.calls, context, { retracts: !context.inputs[0].appendOnly });
    this.#panes = context.openState(STATE.panes);
    this.timers = context.openState(STATE.timers);
  }

  *push({ rows, weights, origins }: RowBatch): Work {
    const aggregates = this.#aggregates;
    const { bounds, lateness } = this.#op;
    for (let i = 0; i < rows.length; i++) {
      if (this.#context.shouldYield()) yield;
      const row = rows[i];
      const start = timeAt(row, bounds.start);
      const end = timeAt(row, bounds.end);
      const closesAt = this.#keys.time.closesAt(end);
      if (closesAt + lateness <= this.#context.watermark) {
        this.#context.reportLate(row, origins[i], 0);
        continue;
      }
      if (end !== this.#window.end || start !== this.#window.start)
        this.#window = { start, end, key: integerKey(end) + integerKey(end - start) };
      const key = this.#window.key + this.#keys.encode(row);
      const pane = this.#buffer.get(key) ?? this.#load(key, row, closesAt);
      const accumulators = pane[ACCUMULATORS];
      if (accumulators[ROW_COUNT] + weights[i] >= 0) {
        if (aggregates.isHeavy(weights[i])) yield* aggregates.addHeavy(accumulators, row, weights[i], key);
        else aggregates.add(accumulators, row, weights[i], key);
        this.#buffer.grow(key, aggregates.takeGrowth());
      }
      if (this.#buffer.isFull) yield* this.flush();
    }
  }

  advance(watermark: number): OperatorWork {
    if (this.timers.next <= watermark) return this.#fire(watermark);
  }

  *flush(): Work {
    for (const [key, pane] of this.#buffer.drain()) {
      if (this.#op.early || pane[CLOSES_AT] <= this.#context.watermark) yield* this.#emitIfChanged(key, pane);
      this.#panes.put(key, pane);
      if (this.#context.shouldYield()) yield;
    }
  }

  *#fire(watermark: number): Work {
    for (const [key, time] of this.timers.due(watermark)) {
      if (this.#context.shouldYield()) yield;
      const pane = this.#buffer.get(key) ?? this.#panes.get(key);
      if (pane === undefined) continue;
      yield* this.#emitIfChanged(key, pane);
      this.#buffer.delete(key);
      const expires = pane[CLOSES_AT] + this.#op.lateness;
      if (time < expires) {
        this.#panes.put(key, pane);
        this.timers.set(expires, key, key);
      } else {
        this.#panes.delete(key);
        if (this.#aggregates.hasSideState) yield* this.#aggregates.clear(key);
      }
    }
  }

  #load(key: string, row: Row, closesAt: number): Pane {
    let pane = this.#panes.get(key);
    if (pane === undefined) {
      pane = [valuesAt(row, this.#op.keys), closesAt, this.#aggregates.create(), null];
      const isOpen = closesAt > this.#context.watermark;
      this.timers.set(isOpen ? closesAt : closesAt + this.#op.lateness, key, key);
    }
    this.#buffer.add(key, pane, sizeOf(pane, HEAP_BYTES));
    return pane;
  }

  *#emitIfChanged(key: string, pane: Pane): Work {
    const aggregates = this.#aggregates;
    const [keys, , accumulators, emitted] = pane;
    let row: Row | null = null;
    if (accumulators[ROW_COUNT] > 0)
      row = aggregates.scans
        ? yield* aggregates.scanResults(accumulators, key, keys)
        : aggregates.results(accumulators, key, keys);
    const same = sameValue(row, emitted);
    if (row !== null) this.#context.reportError(row, Number(!same), NO_ORIGIN, OWN_OUTPUT);
    if (same) return;
    if (emitted !== null) this.#context.emit(emitted, -1);
    if (row !== null) this.#context.emit(row, 1);
    pane[EMITTED] = row;
  }
}
