// Window functions in order of time, whose frames end at or before the current row. A row waits until the watermark
// reaches it, and is then emitted once. Each partition stores its frames' totals, and a queue of the rows that a frame
// has yet to take in or let go. Where all frames are bounded in time, a partition is freed once they have passed.

import { integerKey, type KeyEncoder, keyEncoder, sortEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN } from "../../runtime/context.ts";
import { NO_ORIGIN, type Operator, type RowBatch } from "../../runtime/operator.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";
import { Timers } from "../../runtime/timers.ts";
import type { Accumulators } from "../aggregate/aggregate-handler.ts";
import { type Framed, fill, framesOf } from "./frames.ts";

/** Rows are numbered within their partition. A frame holds those from `removed` up to `added`. */
type Progress = [added: number, removed: number, totals: Accumulators];
/** The queue holds the rows from `oldest` up to `count`. */
type Partition = [lastTime: number, oldest: number, count: number, frames: Progress[]];

export class TimeOverAggregate implements Operator {
  readonly timers: Timers<string>;
  readonly expiry: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #time: number;
  readonly #partitionOf: KeyEncoder;
  readonly #restOf: KeyEncoder;
  readonly #frames: readonly Framed[];
  /** How long a partition outlives its last row, as in Flink. Null when that is for good. */
  readonly #lifetime: number | null;
  readonly #isUnbounded: boolean;
  readonly #partitions: ValueState<Partition>;
  readonly #queue: ValueState<Row>;
  readonly #waiting: Timers<Row>;

  constructor({ partition, order, calls }: OperationOf<"timeOver">, context: OperatorContext) {
    const [{ types }] = context.inputs;
    this.#context = context;
    this.#time = order[0].column;
    this.#partitionOf = keyEncoder(types, partition);
    this.#restOf = sortEncoder(types, order.slice(1));
    this.#frames = framesOf(calls, context);
    const reach = Math.max(
      ...this.#frames.map(({ unit, start }) => (unit === "RANGE" && start !== null ? -start : Infinity)),
    );
    this.#lifetime = reach < Infinity ? Math.floor(reach * 1.5) + 1 : null;
    this.#isUnbounded = this.#frames.some(({ start }) => start === null);
    this.#partitions = context.cells(0);
    this.#queue = context.cells(1);
    this.#waiting = new Timers(context.groups(2));
    this.timers = new Timers(context.groups(3));
    this.expiry = this.#lifetime === null ? StateTtl.of(context, (key) => this.#forget(key)) : null;
  }

  push({ rows, weights, origins }: RowBatch): void {
    const context = this.#context;
    for (const [i, row] of rows.entries()) {
      const time = row[this.#time] as number;
      const key = this.#partitionOf(row);
      if (
        !context.node.processingTime &&
        time <= context.watermark &&
        (this.#isUnbounded || time <= (this.#partitions.get(key)?.[0] ?? -Infinity))
      ) {
        context.late(row, origins[i], 0);
        continue;
      }
      for (let n = 0; n < weights[i]; n++)
        this.#waiting.set(time, key + this.#restOf(row) + integerKey(context.step.sequence++), row);
    }
  }

  advance(watermark: number): void {
    if (this.#waiting.next <= watermark) this.#release(watermark);
    this.timers.fire(watermark, (key, time) => {
      const expires = (this.#partitions.get(key)?.[0] ?? time) + (this.#lifetime ?? 0);
      if (expires > time) this.timers.set(expires, key, key);
      else this.#forget(key);
    });
  }

  /** On processing time nothing can come out of order, so rows wait only for the end of their step. */
  flush(): void {
    if (this.#context.node.processingTime) this.#release(this.#context.now);
  }

  #release(upTo: number): void {
    let peers: Row[] = [];
    let last = "";
    this.#waiting.fire(upTo, (row, time) => {
      const group = this.#partitionOf(row) + this.#restOf(row) + time;
      if (group !== last && peers.length > 0) {
        this.#process(peers);
        peers = [];
      }
      last = group;
      peers.push(row);
    });
    if (peers.length > 0) this.#process(peers);
  }

  #process(peers: readonly Row[]): void {
    const key = this.#partitionOf(peers[0]);
    const time = peers[0][this.#time] as number;
    const partition = this.#partitions.get(key) ?? this.#open(key, time);
    const [, oldest, first, progress] = partition;
    const count = first + peers.length;
    const rowAt = (index: number): Row =>
      index >= first ? peers[index - first] : (this.#queue.get(key + integerKey(index)) ?? []);
    for (const [i, row] of peers.entries()) {
      const output = row.concat(new Array(this.#context.node.columns.length - row.length));
      for (const [f, frame] of this.#frames.entries()) {
        const { unit, start, end, accumulators } = frame;
        const own = progress[f];
        const offsetOf = (index: number): number =>
          unit === "ROWS" ? index - first - i : (rowAt(index)[this.#time] as number) - time;
        while (own[0] < count && offsetOf(own[0]) <= (end ?? 0))
          accumulators.add(own[2], rowAt(own[0]++), 1, key + frame.mark);
        while (start !== null && own[1] < own[0] && offsetOf(own[1]) < start)
          accumulators.add(own[2], rowAt(own[1]++), -1, key + frame.mark);
        fill(output, frame, accumulators.results(own[2], key + frame.mark), row.length);
      }
      this.#context.check(output, 1, NO_ORIGIN, OWN);
      this.#context.emit(output, 1);
    }
    const needed = Math.min(
      ...progress.map(([added, removed], f) => (this.#frames[f].start === null ? added : removed)),
    );
    for (let index = oldest; index < Math.min(needed, first); index++) this.#queue.delete(key + integerKey(index));
    for (let index = Math.max(needed, first); index < count; index++)
      this.#queue.put(key + integerKey(index), peers[index - first]);
    this.#partitions.put(key, [time, needed, count, progress]);
    this.expiry?.touch(key);
  }

  #open(key: string, time: number): Partition {
    if (this.#lifetime !== null) this.timers.set(time + this.#lifetime, key, key);
    return [time, 0, 0, this.#frames.map(({ accumulators }) => [0, 0, accumulators.create()])];
  }

  #forget(key: string): void {
    const [, oldest, count] = this.#partitions.get(key) ?? [0, 0, 0];
    for (let index = oldest; index < count; index++) this.#queue.delete(key + integerKey(index));
    for (const { accumulators, mark } of this.#frames) accumulators.clear(key + mark);
    this.#partitions.delete(key);
  }
}
