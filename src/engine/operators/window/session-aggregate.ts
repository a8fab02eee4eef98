// Aggregates by SESSION. Each row brings the span from its time to one gap later, and spans that touch are merged with
// their totals. A session is emitted and freed when the watermark passes its end. A retraction does not split one.

import { integerKey } from "../../core/key.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN } from "../../runtime/context.ts";
import { NO_ORIGIN, type Operator, type RowBatch } from "../../runtime/operator.ts";
import { type Accumulators, AggregateHandler, valuesAt } from "../aggregate/aggregate-handler.ts";
import { type Session, Sessions } from "./sessions.ts";
import { WindowKeys } from "./window-keys.ts";

type Content = [values: Row, owner: string, totals: Accumulators];

export class SessionAggregate implements Operator {
  readonly timers: Operator["timers"];
  readonly #op: OperationOf<"sessionAggregate">;
  readonly #context: OperatorContext;
  readonly #keys: WindowKeys;
  readonly #accumulators: AggregateHandler;
  readonly #sessions: Sessions<Content>;

  constructor(op: OperationOf<"sessionAggregate">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#keys = new WindowKeys(op, op.bounds, context);
    this.#accumulators = new AggregateHandler(op.calls, context, {
      retracts: !context.inputs[0].appendOnly,
      merges: true,
    });
    this.#sessions = new Sessions(context, this.#keys.time);
    this.timers = this.#sessions.timers;
  }

  push({ rows, weights, origins }: RowBatch): void {
    const { bounds, early } = this.#op;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const start = row[bounds.start] as number;
      const end = row[bounds.end] as number;
      const key = this.#keys.encode(row);
      const touched = this.#sessions.touching(key, start, end, weights[i]);
      if (touched === null) {
        this.#context.late(row, origins[i], 0);
        continue;
      }
      if (early) for (const session of touched) this.#emit(session, -1);
      const content = this.#contentOf(touched, row);
      if (content[2][0] + weights[i] >= 0) this.#accumulators.add(content[2], row, weights[i], content[1]);
      const merged = this.#sessions.merge(key, touched, start, end, content);
      if (early) this.#emit(merged, 1);
    }
  }

  advance(watermark: number): void {
    this.#sessions.close(watermark, (_, session) => {
      if (!this.#op.early) this.#emit(session, 1);
      this.#accumulators.clear(session[2][1]);
    });
  }

  #contentOf(touched: readonly Session<Content>[], row: Row): Content {
    if (touched.length === 1) return touched[0][2];
    if (touched.length === 0)
      return [valuesAt(row, this.#op.keys), integerKey(this.#context.step.sequence++), this.#accumulators.create()];
    // The smaller one's side state is the one that moves.
    const [small, large] = touched.map((session) => session[2]).sort((a, b) => a[2][0] - b[2][0]);
    this.#accumulators.merge(large[2], small[2], large[1], small[1]);
    this.#accumulators.clear(small[1]);
    return large;
  }

  #emit([start, end, [values, owner, totals]]: Session<Content>, weight: number): void {
    if (totals[0] <= 0) return;
    const row = this.#accumulators.results(totals, owner, this.#keys.of(values, start, end));
    this.#context.check(row, weight, NO_ORIGIN, OWN);
    this.#context.emit(row, weight);
  }
}
