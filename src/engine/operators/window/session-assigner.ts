// SESSION for rows that are not simply aggregated. A session's bounds are known only when it closes, so its rows are
// stored until then, under their partition and time.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { Sessions } from "./sessions.ts";
import { WindowTime } from "./window-time.ts";

export class SessionAssigner implements Operator {
  readonly timers: Operator["timers"];
  readonly #op: OperationOf<"window">;
  readonly #context: OperatorContext;
  readonly #time: WindowTime;
  readonly #keyOf: KeyEncoder;
  readonly #sessions: Sessions<null>;
  readonly #rows: MapState<[row: Row, weight: number]>;

  constructor(op: OperationOf<"window">, context: OperatorContext) {
    this.#op = op;
    this.#context = context;
    this.#time = new WindowTime(op.clock);
    this.#keyOf = keyEncoder(context.inputs[0].types, op.partition);
    this.#sessions = new Sessions(context, this.#time);
    this.#rows = context.groups(2);
    this.timers = this.#sessions.timers;
  }

  push({ rows, weights, origins }: RowBatch): void {
    for (const [i, row] of rows.entries()) {
      const instant = row[this.#op.time];
      if (typeof instant !== "number") continue;
      const [key, start] = [this.#keyOf(row), this.#time.local(instant)];
      const touched = this.#sessions.touching(key, start, start + this.#op.shape.size, weights[i]);
      if (touched === null) this.#context.late(row, origins[i], 0);
      else {
        this.#sessions.merge(key, touched, start, start + this.#op.shape.size, null);
        this.#rows.put(key, integerKey(start) + integerKey(this.#context.step.sequence++), [row, weights[i]]);
      }
    }
  }

  advance(watermark: number): void {
    this.#sessions.close(watermark, (partition, [start, end]) => {
      for (const { key, value } of scan(this.#rows, partition, integerKey(start), integerKey(end))) {
        this.#rows.delete(partition, key);
        this.#context.emit([...value[0], start, end, this.#time.time(end)], value[1]);
      }
    });
  }
}
