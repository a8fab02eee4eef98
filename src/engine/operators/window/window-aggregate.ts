// Aggregates rows that carry their window. It stores totals per window and key, with a timer that emits them when the
// window closes and frees them when its allowed lateness is over. A window that shows early or is corrected late also
// stores the row that it last gave.

import { integerKey } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import { type Row, sameValue } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN } from "../../runtime/context.ts";
import { NO_ORIGIN, type Operator, type RowBatch } from "../../runtime/operator.ts";
import { Timers } from "../../runtime/timers.ts";
import { type Accumulators, AggregateHandler, valuesAt } from "../aggregate/aggregate-handler.ts";
import { MAX_BUFFERED_KEYS } from "../aggregate/group-aggregate.ts";
import { WindowKeys } from "./window-keys.ts";

type Pane = [keys: Row, closes: number, totals: Accumulators, shown: Row | null];

export class WindowAggregate implements Operator {
  readonly timers: Timers<string>;
  readonly #op: OperationOf<"windowAggregate">;
  readonly #context: OperatorContext;
  readonly #keys: WindowKeys;
  readonly #accumulators: AggregateHandler;
  readonly #panes: ValueState<Pane>;
  readonly #changed = new Map<string, Pane>();
  #window = { start: Number.NaN, end: Number.NaN, key: "" };

  constructor(op: OperationOf<"windowAggregate">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#keys = new WindowKeys(op, op.bounds, context);
    this.#accumulators = new AggregateHandler(op.calls, context, { retracts: !context.inputs[0].appendOnly });
    this.#panes = context.cells(0);
    this.timers = new Timers(context.groups(1));
  }

  push({ rows, weights, origins }: RowBatch): void {
    const { bounds, lateness } = this.#op;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const start = row[bounds.start] as number;
      const end = row[bounds.end] as number;
      const closes = this.#keys.time.closes(end);
      if (closes + lateness <= this.#context.watermark) {
        this.#context.late(row, origins[i], 0);
        continue;
      }
      if (end !== this.#window.end || start !== this.#window.start)
        this.#window = { start, end, key: integerKey(end) + integerKey(end - start) };
      const key = this.#window.key + this.#keys.encode(row);
      const totals = (this.#changed.get(key) ?? this.#open(key, row, closes))[2];
      if (totals[0] + weights[i] >= 0) this.#accumulators.add(totals, row, weights[i], key);
    }
    if (this.#changed.size > MAX_BUFFERED_KEYS) this.flush();
  }

  advance(watermark: number): void {
    if (this.timers.next > watermark) return;
    this.timers.fire(watermark, (key, time) => {
      const pane = this.#changed.get(key) ?? this.#panes.get(key);
      if (pane === undefined) return;
      this.#show(key, pane);
      this.#changed.delete(key);
      const expires = pane[1] + this.#op.lateness;
      if (time < expires) {
        this.#panes.put(key, pane);
        this.timers.set(expires, key, key);
      } else {
        this.#panes.delete(key);
        this.#accumulators.clear(key);
      }
    });
  }

  flush(): void {
    for (const [key, pane] of this.#changed) {
      if (this.#op.early || pane[1] <= this.#context.watermark) this.#show(key, pane);
      this.#panes.put(key, pane);
    }
    this.#changed.clear();
  }

  #open(key: string, row: Row, closes: number): Pane {
    let pane = this.#panes.get(key);
    if (pane === undefined) {
      pane = [valuesAt(row, this.#op.keys), closes, this.#accumulators.create(), null];
      this.timers.set(closes > this.#context.watermark ? closes : closes + this.#op.lateness, key, key);
    }
    this.#changed.set(key, pane);
    return pane;
  }

  #show(key: string, pane: Pane): void {
    const [keys, , totals, shown] = pane;
    const row = totals[0] > 0 ? this.#accumulators.results(totals, key, keys) : null;
    const same = sameValue(row, shown);
    if (row !== null) this.#context.check(row, Number(!same), NO_ORIGIN, OWN);
    if (same) return;
    if (shown !== null) this.#context.emit(shown, -1);
    if (row !== null) this.#context.emit(row, 1);
    pane[3] = row;
  }
}
