// OVER in order of time, on append-only input, with frames that end at or before the current row: Flink's streaming
// OVER aggregation. A row is stored under its time until the watermark reaches it, and is then emitted once. Each
// partition stores its frames' accumulators, and a queue of the rows that some frame has yet to add or retract. If all
// frames are bounded in time, a partition is freed once they have passed. Otherwise only the state TTL frees it.

import { integerKey, type KeyEncoder, keyEncoder, sortEncoder } from "../../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import type { ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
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

/** Peers are held in memory up to this size. The rest wait in the queue. */
const MAX_HELD_BYTES = 512 * 1024;

/** Rows of one partition that have the same ORDER BY values, and so are processed together. */
interface PeerGroup {
  readonly partition: string;
  readonly time: number;
  /** Encodes the ORDER BY values after the time. */
  readonly rest: string;
  /** The partition as it was before them. */
  readonly state: PartitionState;
  /** They have the numbers from `first` up to, but without, `end`. */
  readonly first: number;
  end: number;
  /** The first of them. */
  readonly held: Row[];
  heldBytes: number;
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

  *push({ rows, weights, origins }: RowBatch): Work {
    const context = this.#context;
    for (const [i, row] of rows.entries()) {
      const time = timeAt(row, this.#time);
      const key = this.#partitionOf(row);
      if (this.#isLate(key, time)) {
        context.reportLate(row, origins[i], 0);
        if (context.shouldYield()) yield;
        continue;
      }
      for (let n = 0; n < weights[i]; n++) {
        this.#waiting.set(time, key + this.#restOf(row) + integerKey(context.nextSequence()), row);
        if (context.shouldYield()) yield;
      }
    }
  }

  *advance(watermark: number): Work {
    if (this.#waiting.next <= watermark) yield* this.#processWaitingRows(watermark);
    if (this.timers.next > watermark) return;
    for (const [key, time] of this.timers.due(watermark)) {
      const expires = (this.#lastTimeOf(key) ?? time) + (this.#lifetime ?? 0);
      if (expires > time) this.timers.set(expires, key, key);
      else yield* this.#forget(key);
      if (this.#context.shouldYield()) yield;
    }
  }

  /** On processing time nothing can come out of order, so rows wait only for the end of their step. */
  *flush(): Work {
    const { node, now } = this.#context;
    if (node.processingTime) yield* this.#processWaitingRows(now);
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

  *#processWaitingRows(upTo: number): Work {
    let peers: PeerGroup | undefined;
    for (const [row, time] of this.#waiting.due(upTo)) {
      const partition = this.#partitionOf(row);
      const rest = this.#restOf(row);
      if (peers?.time !== time || peers.partition !== partition || peers.rest !== rest) {
        if (peers) yield* this.#processPeers(peers);
        const state = this.#partitions.get(partition) ?? this.#newPartition(partition, time);
        const [, , count] = state;
        peers = { partition, time, rest, state, first: count, end: count, held: [], heldBytes: 0 };
      }
      this.#addPeer(peers, row);
      if (this.#context.shouldYield()) yield;
    }
    if (peers) yield* this.#processPeers(peers);
  }

  #addPeer(peers: PeerGroup, row: Row): void {
    if (peers.heldBytes < MAX_HELD_BYTES) {
      peers.held.push(row);
      peers.heldBytes += sizeOf(row, HEAP_BYTES);
    } else this.#queue.put(peers.partition + integerKey(peers.end), row);
    peers.end++;
  }

  *#processPeers(peers: PeerGroup): Work {
    const context = this.#context;
    const frames = this.#frames;
    const { partition, time, first, end, held } = peers;
    const [, oldest, , states] = peers.state;
    const width = context.node.columns.length;
    for (let current = first; current < end; current++) {
      const row = this.#rowAt(current, peers);
      const output = row.concat(new Array(width - row.length));
      for (let f = 0; f < frames.length; f++) {
        const frame = frames[f];
        const owner = partition + frame.tag;
        while (this.#stepFrame(frame, states[f], peers, current, owner)) if (context.shouldYield()) yield;

        placeResults(output, frame, frame.aggregates.results(states[f][ACCUMULATORS], owner), row.length);
      }
      context.reportError(output, 1, NO_ORIGIN, OWN_OUTPUT);
      context.emit(output, 1);
      if (context.shouldYield()) yield;
    }

    // The queue keeps just the rows that some frame has yet to add or retract.
    const needed = Math.min(...states.map(([added, removed], f) => (frames[f].start === null ? added : removed)));
    const heldEnd = first + held.length;
    for (let n = oldest; n < needed; n++) {
      if (n < first || n >= heldEnd) this.#queue.delete(partition + integerKey(n));
      if (context.shouldYield()) yield;
    }
    for (let n = Math.max(needed, first); n < heldEnd; n++) {
      this.#queue.put(partition + integerKey(n), held[n - first]);
      if (context.shouldYield()) yield;
    }
    this.#partitions.put(partition, [time, needed, end, states]);
    this.ttl?.touch(partition);
  }

  /** Moves a frame by one row, toward that of the row with the number `current`. Gives false once it is there. */
  #stepFrame(frame: FrameCalls, state: FrameState, peers: PeerGroup, current: number, owner: string): boolean {
    const { start, end, aggregates } = frame;
    if (state[ADDED] < peers.end && this.#offsetOf(state[ADDED], frame, peers, current) <= (end ?? 0)) {
      aggregates.add(state[ACCUMULATORS], this.#rowAt(state[ADDED]++, peers), 1, owner);
      return true;
    }
    if (start === null || state[REMOVED] >= state[ADDED]) return false;
    if (this.#offsetOf(state[REMOVED], frame, peers, current) >= start) return false;
    aggregates.add(state[ACCUMULATORS], this.#rowAt(state[REMOVED]++, peers), -1, owner);
    return true;
  }

  /** How far a row lies after the current one, in the frame's unit. */
  #offsetOf(rowNumber: number, { unit }: FrameCalls, peers: PeerGroup, current: number): number {
    return unit === "ROWS" ? rowNumber - current : timeAt(this.#rowAt(rowNumber, peers), this.#time) - peers.time;
  }

  #rowAt(rowNumber: number, { partition, held, first }: PeerGroup): Row {
    const isHeld = rowNumber >= first && rowNumber < first + held.length;
    return isHeld ? held[rowNumber - first] : (this.#queue.get(partition + integerKey(rowNumber)) ?? []);
  }

  #newPartition(key: string, time: number): PartitionState {
    if (this.#lifetime !== null) this.timers.set(time + this.#lifetime, key, key);
    return [time, 0, 0, this.#frames.map(({ aggregates }) => [0, 0, aggregates.create()])];
  }

  *#forget(key: string): Work {
    const [, oldest, count] = this.#partitions.get(key) ?? [0, 0, 0];
    for (let n = oldest; n < count; n++) {
      this.#queue.delete(key + integerKey(n));
      if (this.#context.shouldYield()) yield;
    }
    for (const { aggregates, tag } of this.#frames) if (aggregates.hasSideState) yield* aggregates.clear(key + tag);
    this.#partitions.delete(key);
  }
}
