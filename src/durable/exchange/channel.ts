// The sending end of the connection to one receiver. At most one push is under way, and it starts at the offset that
// the receiver last answered with. `channel-state.ts` has the states.

import { Signal } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import type { Destination } from "../rpc/address.ts";
import type { Receiver, RecordBatch } from "../rpc/delivery.ts";
import type { Offset } from "../rpc/offset.ts";
import { hasReached, sameOffset } from "../rpc/offset.ts";
import { retryDelay } from "../rpc/platform-failure.ts";
import { messageOf } from "../rpc/refusal.ts";
import type { ChannelRecord, PushFailure } from "../rpc/reports.ts";
import type { ChannelState, PushOutcome } from "./channel-state.ts";
import { afterPush, afterSubscribe, CLOSED, failureOf, restoredState } from "./channel-state.ts";
import { SharedDrain } from "./shared-drain.ts";

/** What a channel needs of the task whose log it sends. */
export interface Sender {
  readonly id: string;
  readonly platform: Platform;
  head(): Offset;
  /** False while a query backfills. */
  isCaughtUp(): boolean;
  /** The batches of one push. With `smallest`, as few as keep a commit whole. */
  read(from: Offset, smallest: boolean): RecordBatch[];
  receiverAt(destination: Destination): Receiver;
  /** Saves the channels, since one has changed its state. It must not throw. */
  onStateChange(): void;
}

export class Channel {
  readonly to: Destination;
  readonly #sender: Sender;
  readonly #progressed = new Signal();
  readonly #drain: SharedDrain;
  #state: ChannelState;
  #offset: Offset;
  /** False until the receiver knows where its backfill ends. That forces a push even when there are no rows. */
  #handshakeDone: boolean;
  /** Counts calls of `resubscribe`, so that the answer to an earlier push cannot pause the channel again. */
  #subscriptions = 0;
  #pumping = false;
  /** By its last answer, nothing runs downstream of the receiver. */
  #receiverIsLeaf = false;

  constructor(sender: Sender, record: ChannelRecord) {
    this.to = record.to;
    this.#sender = sender;
    const drain = (millis: number): Promise<boolean> => sender.receiverAt(this.to).drain(this.to.id, millis);
    this.#drain = new SharedDrain(sender.platform.clock, drain, this.#progressed);
    this.#state = restoredState(record);
    this.#offset = record.offset;
    this.#handshakeDone = record.handshakeDone;
  }

  get offset(): Offset {
    return this.#offset;
  }

  get failure(): PushFailure | null {
    return failureOf(this.#state);
  }

  get isClosed(): boolean {
    return this.#state.kind === "closed";
  }

  /** False for a query that says it is paused or has failed. One that does not answer may well be running. */
  get receiverIsRunning(): boolean {
    const state = this.#state;
    if (state.kind !== "backingOff") return state.kind === "open";
    return !(this.to.kind === "query" && state.failure.refused);
  }

  get hasWork(): boolean {
    if (this.#state.kind !== "open") return this.#state.kind === "backingOff";
    if (!hasReached(this.#offset, this.#sender.head().segmentNumber)) return true;
    return !this.#handshakeDone && this.#sender.isCaughtUp();
  }

  record(): ChannelRecord {
    const paused = this.#state.kind === "paused";
    return { to: this.to, offset: this.#offset, handshakeDone: this.#handshakeDone, paused, failure: this.failure };
  }

  /** Ends a pause or a back-off, and repeats the handshake. */
  resubscribe(): void {
    this.#subscriptions++;
    this.#handshakeDone = false;
    this.#state = afterSubscribe(this.#state);
  }

  close(): void {
    this.#state = CLOSED;
    this.#progressed.notify();
  }

  /** Pushes until the receiver has caught up or wants no more. Never rejects. */
  async pump(): Promise<void> {
    if (this.#pumping) return;
    const { platform } = this.#sender;
    this.#pumping = true;
    try {
      while (this.hasWork && (this.failure?.retryAt ?? 0) <= platform.clock.now()) await this.#pushOnce();
    } catch (error) {
      // This object's own storage is failing. The alarm that was set with the work brings the next attempt.
      platform.warn("Delivery stopped", error);
    } finally {
      this.#pumping = false;
    }
  }

  /** Whether, by the deadline, the receiver has committed all before that segment or does not run. */
  async delivered(segmentNumber: number, deadline: number): Promise<boolean> {
    while (this.receiverIsRunning && !hasReached(this.#offset, segmentNumber)) {
      if (!(await this.#progressed.wait(this.#sender.platform.clock, deadline))) return false;
    }
    return true;
  }

  /** Whether, by the deadline, all that runs downstream of the receiver has committed that too. */
  async drained(segmentNumber: number, deadline: number): Promise<boolean> {
    // A sink may be down for days, and must hold up no request.
    if (this.to.kind === "sink") return true;
    if (!(await this.delivered(segmentNumber, deadline))) return false;
    const { clock } = this.#sender.platform;
    while (this.receiverIsRunning && !this.#receiverIsLeaf && !this.#drain.covers(segmentNumber)) {
      if (clock.now() >= deadline) return false;
      this.#drain.request(this.#offset.segmentNumber, deadline);
      await this.#progressed.wait(clock, deadline);
    }
    return true;
  }

  async #pushOnce(): Promise<void> {
    const sender = this.#sender;
    const { clock } = sender.platform;
    const before = this.#state;
    const subscriptions = this.#subscriptions;
    const head = sender.head();
    const caughtUp = sender.isCaughtUp();
    const outcome = await this.#send(head, caughtUp);
    if (this.isClosed) return;

    if ("offset" in outcome) this.#offset = outcome.offset ?? this.#offset;
    this.#receiverIsLeaf = outcome.status === "running" && outcome.leaf;
    if (subscriptions === this.#subscriptions || outcome.status === "gone") {
      this.#state = afterPush(this.#state, outcome, clock.now());
      this.#handshakeDone ||= caughtUp && outcome.status === "running" && outcome.offset !== null;
    }
    this.#progressed.notify();
    if (this.#state !== before) sender.onStateChange();

    // Where objects share a thread, as in local workerd, pushes back to back would shut out every request.
    if (this.#state.kind === "open" && !hasReached(this.#offset, head.segmentNumber)) await clock.sleep(1);
  }

  async #send(head: Offset, caughtUp: boolean): Promise<PushOutcome> {
    const sender = this.#sender;
    const from = this.#offset;
    try {
      // Less is sent after a failure, in case the amount was the cause.
      const batches = sender.read(from, this.failure !== null);
      const more = !hasReached(batches.at(-1)?.to ?? from, head.segmentNumber);
      const ack = await sender.receiverAt(this.to).receive({
        senderId: sender.id,
        receiverId: this.to.id,
        from,
        batches,
        more,
        logRows: head.rowOffset,
        logEnd: caughtUp ? head.segmentNumber : null,
      });
      // After a restart the stored offset may lie before the log's start, and the push then only asks for the true one.
      // If the receiver confirms that offset, the rows that it needs are gone.
      const wasTrimmed = more && batches.length === 0;
      if (wasTrimmed && ack.status === "running" && sameOffset(ack.offset ?? from, from)) {
        throw new Error("Its input no longer holds the rows that it needs next. Drop it and create it again.");
      }
      return ack;
    } catch (error) {
      return { status: "lost", error: messageOf(error), retryAt: sender.platform.clock.now() + retryDelay(error) };
    }
  }
}
