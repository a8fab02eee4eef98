// OVER in order of time, on append-only input, with frames that end at or before the current row: Flink's streaming
// OVER aggregation. A row is stored under its time until the watermark reaches it, and is then emitted once. Each
// partition stores its frames' accumulators, and a queue of the rows that some frame has yet to add or retract. If all
// frames are bounded in time, a partition is freed once they have passed. Otherwise only the state TTL frees it.

import { integerKey, type KeyEncoder, keyEncoder, sortEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN_OUTPUT } from "../../runtime/context.ts";
import { timerState, valueState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { timeAt } from "../../runtime/rows.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import type { Timers } from "../../runtime/timers.ts";
import type { Accumulators } from "../aggregate/aggregate-handler.ts";
import { AGGREGATE_STATE } from "../aggregate/aggregate-handler.ts";
import type { FrameCalls } from "./frames.ts";
import { framesOf, placeResults } from "./frames.ts";

/** Rows are numbered within their partition. A frame has those from `removed` up to, but without, `added`. */
type FrameState = [added: number, removed: number, accumulators: Accumulators];
const ADDED = 0;
const REMOVED = 1;
const ACCUMULATORS = 2;

/** The queue has the rows from the number `oldest` up to, but without, `count`. */
type PartitionState = [lastTime: number, oldest: number, count: number, frames: FrameState[]];

/** Rows of one partition that have the same ORDER BY values, and so are processed together. */
interface PeerGroup {
  readonly partition: string;
  readonly time: number;
  readonly rows: readonly Row[];
  /** The number of the first of them. */
  readonly first: number;
}

const STATE = {
  partitions: valueState<PartitionState>(0),
  queue: valueState<Row>(1),
  waitingRows: timerState<Row>(2),
  cleanupTimers: timerState<string>(3),
  aggregates: AGGREGATE_STATE,
  ttl: TTL_STATE,
};

export class TimeOverAggregate implements Operator {
  readonly timers: Timers<string>;
  readonly ttl: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #time: number;
  readonly #partitionOf: KeyEncoder;
  /** Encodes the ORDER BY values after the time. */
  readonly #restOf: KeyEncoder;
  readonly #frames: readonly FrameCalls[];
  /** How long a partition outlives its last row: one and a half times its longest frame, as in Flink. Null for ever. */
  readonly #lifetime: number | null;
  readonly #isUnbounded: boolean;
  readonly #partitions: ValueState<PartitionState>;
  readonly #queue: ValueState<Row>;
  readonly #waiting: Timers<Row>;

  constructor({ partition, order, calls }: OperationOf<"timeOver">, context: OperatorContext) {
    context.declareState(STATE);
    const [{ types }] = context.inputs;
    this.#context = context;
    this.#time = order[0].column;
    this.#partitionOf = keyEncoder(types, partition);
    this.#restOf = sortEncoder(types, order.slice(1));
    this.#frames = framesOf(calls, context);
    const durations = this.#frames.map(({ unit, start }) => (unit === "RANGE" && start !== null ? -start : Infinity));
    const longest = Math.max(...durations);
    this.#lifetime = longest < Infinity ? Math.floor(longest * 1.5) + 1 : null;
    this.#isUnbounded = this.#frames.some(({ start }) => start === null);
    this.#partitions = context.openState(STATE.partitions);
    this.#queue = context.openState(STATE.queue);
    this.#waiting = context.openState(STATE.waitingRows);
    this.timers = context.openState(STATE.cleanupTimers);
    this.ttl = this.#lifetime === null ? StateTtl.of(context, (key) => this.#forget(key)) : null;
  }

  push({ rows, weights, origins }: RowBatch): void {
    const context = this.#context;
    for (const [i, row] of rows.entries()) {
      const time = timeAt(row, this.#time);
      const key = this.#partitionOf(row);
      if (this.#isLate(key, time)) {
        context.reportLate(row, origins[i], 0);
        continue;
      }
      for (let n = 0; n < weights[i]; n++)
        this.#waiting.set(time, key + this.#restOf(row) + integerKey(context.nextSequence()), row);
    }
  }

  advance(watermark: number): void {
    if (this.#waiting.next <= watermark) this.#processWaitingRows(watermark);
    this.timers.fire(watermark, (key, time) => {
      const expires = (this.#lastTimeOf(key) ?? time) + (this.#lifetime ?? 0);
      if (expires > time) this.timers.set(expires, key, key);
      else this.#forget(key);
    });
  }

  /** On processing time nothing can come out of order, so rows wait only for the end of their step. */
  flush(): void {
    const { node, now } = this.#context;
    if (node.processingTime) this.#processWaitingRows(now);
  }

  /** As in Flink, bounded frames take a row behind the watermark if its partition has emitted only earlier ones. */
  #isLate(key: string, time: number): boolean {
    const { node, watermark } = this.#context;
    if (node.processingTime || time > watermark) return false;
    return this.#isUnbounded || time <= (this.#lastTimeOf(key) ?? -Infinity);
  }

  #lastTimeOf(key: string): number | undefined {
    return this.#partitions.get(key)?.[0];
  }

  #processWaitingRows(upTo: number): void {
    let peers: Row[] = [];
    let peerKey = "";
    this.#waiting.fire(upTo, (row, time) => {
      const key = this.#partitionOf(row) + this.#restOf(row) + time;
      if (key !== peerKey && peers.length > 0) {
        this.#processPeers(peers);
        peers = [];
      }
      peerKey = key;
      peers.push(row);
    });
    if (peers.length > 0) this.#processPeers(peers);
  }

  #processPeers(rows: readonly Row[]): void {
    const context = this.#context;
    const partition = this.#partitionOf(rows[0]);
    const time = timeAt(rows[0], this.#time);
    const [, oldest, first, states] = this.#partitions.get(partition) ?? this.#newPartition(partition, time);
    const peers: PeerGroup = { partition, time, rows, first };
    const width = context.node.columns.length;
    for (const [i, row] of rows.entries()) {
      const output = row.concat(new Array(width - row.length));
      for (const [f, frame] of this.#frames.entries())
        placeResults(output, frame, this.#moveFrame(frame, states[f], peers, first + i), row.length);
      context.reportError(output, 1, NO_ORIGIN, OWN_OUTPUT);
      context.emit(output, 1);
    }
    const oldestNeeded = this.#updateQueue(peers, oldest, states);
    this.#partitions.put(partition, [time, oldestNeeded, first + rows.length, states]);
    this.ttl?.touch(partition);
  }

  /** Moves a frame forward to that of the row with the number `current`, and gives its results. */
  #moveFrame(frame: FrameCalls, state: FrameState, peers: PeerGroup, current: number): Row {
    const { start, end, aggregates } = frame;
    const accumulators = state[ACCUMULATORS];
    const owner = peers.partition + frame.tag;
    const count = peers.first + peers.rows.length;
    while (state[ADDED] < count && this.#offsetOf(state[ADDED], frame, peers, current) <= (end ?? 0)) {
      aggregates.add(accumulators, this.#rowAt(state[ADDED], peers), 1, owner);
      state[ADDED]++;
    }
    while (start !== null && state[REMOVED] < state[ADDED]) {
      if (this.#offsetOf(state[REMOVED], frame, peers, current) >= start) break;
      aggregates.add(accumulators, this.#rowAt(state[REMOVED], peers), -1, owner);
      state[REMOVED]++;
    }
    return aggregates.results(accumulators, owner);
  }

  /** How far a row lies after the current one, in the frame's unit. */
  #offsetOf(rowNumber: number, { unit }: FrameCalls, peers: PeerGroup, current: number): number {
    return unit === "ROWS" ? rowNumber - current : timeAt(this.#rowAt(rowNumber, peers), this.#time) - peers.time;
  }

  #rowAt(rowNumber: number, { partition, rows, first }: PeerGroup): Row {
    return rowNumber >= first ? rows[rowNumber - first] : (this.#queue.get(partition + integerKey(rowNumber)) ?? []);
  }

  /** Leaves in the queue just the rows that some frame has yet to add or retract. Gives the number of the oldest. */
  #updateQueue({ partition, rows, first }: PeerGroup, oldest: number, states: readonly FrameState[]): number {
    const neededByFrame = states.map(([added, removed], f) => (this.#frames[f].start === null ? added : removed));
    const needed = Math.min(...neededByFrame);
    for (let n = oldest; n < Math.min(needed, first); n++) this.#queue.delete(partition + integerKey(n));
    for (let n = Math.max(needed, first); n < first + rows.length; n++)
      this.#queue.put(partition + integerKey(n), rows[n - first]);
    return needed;
  }

  #newPartition(key: string, time: number): PartitionState {
    if (this.#lifetime !== null) this.timers.set(time + this.#lifetime, key, key);
    return [time, 0, 0, this.#frames.map(({ aggregates }) => [0, 0, aggregates.create()])];
  }

  #forget(key: string): void {
    const [, oldest, count] = this.#partitions.get(key) ?? [0, 0, 0];
    for (let n = oldest; n < count; n++) this.#queue.delete(key + integerKey(n));
    for (const { aggregates, tag } of this.#frames) aggregates.clear(key + tag);
    this.#partitions.delete(key);
  }
}
