// A temporal join on event time. It stores the right side's versions under their key and time, and left rows under
// their time. When the watermark reaches a left row, the row takes the newest version that is not later, and is freed.
// When it reaches a version, the key's older ones are freed. A deleted version is stored as NULL.

import { AFTER, integerKey } from "../../core/key.ts";
import { DELETE } from "../../core/segment/segment.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { NonDeterministicCache } from "../../runtime/non-deterministic-cache.ts";
import { NO_ORIGIN, type Operator, type RowBatch } from "../../runtime/operator.ts";
import { Timers } from "../../runtime/timers.ts";
import { JoinMatcher, LEFT } from "./join-matcher.ts";

export class TemporalJoin implements Operator {
  readonly #times: readonly number[];
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #versions: MapState<Row | null>;
  readonly #waiting: Timers<[key: string | null, row: Row, weight: number]>;
  readonly #superseding: Timers<string>;
  readonly #memo: NonDeterministicCache | null;

  constructor(op: OperationOf<"temporalJoin">, context: OperatorContext) {
    this.#times = op.times;
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#versions = context.groups(0);
    this.#waiting = new Timers(context.groups(1));
    this.#superseding = new Timers(context.groups(2));
    this.#memo = context.inputs[LEFT].appendOnly ? null : new NonDeterministicCache(context);
  }

  push({ rows, weights, origins }: RowBatch, side: number): void {
    const { step } = this.#context;
    for (const [i, row] of rows.entries()) {
      const time = row[this.#times[side]] as number;
      const key = this.#matcher.keyOf(side, row, weights[i], origins[i]);
      if (side === LEFT) {
        this.#waiting.set(time, integerKey(step.sequence++), [key, row, weights[i]]);
        // Its version may have been freed. It is still joined, as in Flink.
        const isLate = time < this.#context.watermark && weights[i] > 0;
        if (isLate && key !== null && this.#versionAt(key, time) === undefined)
          this.#context.late(row, origins[i], LEFT);
      } else if (key !== null && weights[i] > 0) this.#setVersion(key, time, row);
      // The first half of an update leaves the old version standing for its own time.
      else if (key !== null && step.source?.segment.ops?.[origins[i]] === DELETE) {
        this.#setVersion(key, step.source.segment.deleteTimes.get(origins[i]) ?? time, null);
      }
    }
  }

  advance(watermark: number): void {
    this.#waiting.fire(watermark, ([key, row, weight], time) => {
      if (this.#memo !== null) this.#memo.apply(row, weight, NO_ORIGIN, () => this.#join(key, row, time));
      else for (const output of this.#join(key, row, time)) this.#context.emit(output, weight);
    });
    this.#superseding.fire(watermark, (key, time) => {
      let isNewest = true;
      for (const { key: id, value } of scan(this.#versions, key, "", integerKey(time) + AFTER, true)) {
        if (!isNewest || value === null) this.#versions.delete(key, id);
        isNewest = false;
      }
    });
  }

  #setVersion(key: string, time: number, row: Row | null): void {
    this.#versions.put(key, integerKey(time), row);
    this.#superseding.set(time, key, key);
  }

  #versionAt(key: string, time: number): Row | null | undefined {
    return this.#versions.range(key, "", integerKey(time) + AFTER, 1, true).at(0)?.value;
  }

  #join(key: string | null, row: Row, time: number): Row[] {
    const version = key === null ? null : this.#versionAt(key, time);
    const pair = version ? this.#matcher.pair(LEFT, row, version, 1) : null;
    const output = pair ?? this.#matcher.alone(LEFT, row, false);
    return output === null ? [] : [output];
  }
}
