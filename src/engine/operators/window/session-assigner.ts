// SESSION for rows that are not simply aggregated. A session's bounds are known only when it closes, so its rows are
// stored under their partition and time. When the watermark closes it, they are emitted with its bounds and freed.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { type MapState, scan } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState } from "../../runtime/declared-state.ts";
import type { Operator, OperatorWork } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { type Session, Sessions, sessionsState } from "./sessions.ts";
import { WindowTime } from "./window-time.ts";

const STATE = {
  sessions: sessionsState<null>(),
  rows: mapState<[row: Row, weight: number]>(2),
};

export class SessionAssigner implements Operator {
  readonly timers: Operator["timers"];
  readonly #op: OperationOf<"window">;
  readonly #context: OperatorContext;
  readonly #time: WindowTime;
  readonly #keyOf: KeyEncoder;
  readonly #sessions: Sessions<null>;
  readonly #rows: MapState<[row: Row, weight: number]>;

  constructor(op: OperationOf<"window">, context: OperatorContext) {
    context.declareState(STATE);
    this.#op = op;
    this.#context = context;
    this.#time = new WindowTime(op.clock);
    this.#keyOf = keyEncoder(context.inputs[0].types, op.partition);
    this.#sessions = new Sessions(context, STATE.sessions, this.#time);
    this.#rows = context.openState(STATE.rows);
    this.timers = this.#sessions.timers;
  }

  *push({ rows, weights, origins }: RowBatch): Work {
    for (const [i, row] of rows.entries()) {
      if (this.#context.shouldYield()) yield;
      const instant = row[this.#op.time];
      if (typeof instant !== "number") continue;
      const key = this.#keyOf(row);
      const start = this.#time.toLocal(instant);
      const end = start + this.#op.shape.size;
      const touched = this.#sessions.touching(key, start, end, weights[i]);
      if (touched === null) this.#context.reportLate(row, origins[i], 0);
      else {
        this.#sessions.merge(key, touched, start, end, null);
        this.#rows.put(key, integerKey(start) + integerKey(this.#context.nextSequence()), [row, weights[i]]);
      }
    }
  }

  advance(watermark: number): OperatorWork {
    if (this.#sessions.timers.next <= watermark)
      return this.#sessions.close(watermark, (partition, session) => this.#emit(partition, session));
  }

  *#emit(partition: string, [start, end]: Session<null>): Work {
    for (const { key, value } of scan(this.#rows, partition, integerKey(start), integerKey(end))) {
      const [row, weight] = value;
      this.#rows.delete(partition, key);
      this.#context.emit([...row, start, end, this.#time.windowTime(end)], weight);
      if (this.#context.shouldYield()) yield;
    }
  }
}
