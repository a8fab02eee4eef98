// The sending end of one receiver: at most one push is under way, from the offset that it last answered with.
import { backOff, type Clock, Signal } from "../platform/clock.ts";
import {
  type Ack,
  type Destination,
  hasReached,
  type Offset,
  type Part,
  type Receiver,
  sameOffset,
} from "../rpc/delivery.ts";
import { messageOf } from "../rpc/refusal.ts";

/** What is stored of a link. It may be out of date: an old offset only makes the receiver skip. */
export interface LinkState {
  readonly to: Destination;
  offset: Offset;
  /** The receiver has been told where the log ends. Until then it gets a push even when there is nothing to send. */
  greeted: boolean;
  paused: boolean;
  /** Cleared by the next push that succeeds. `refused` tells an answer of failure from no answer. */
  failure: { count: number; retryAt: number; error: string; refused: boolean } | null;
}

/** The log, as its links see it. */
export interface Sender {
  readonly id: string;
  readonly clock: Clock;
  head(): Offset;
  /** False while a query backfills. */
  isLoaded(): boolean;
  /** At least one part, unless `from` is the head or is no longer kept. */
  read(from: Offset, small: boolean): Part[];
  /** Called for each call, since a stub that has failed stays broken. */
  receiver(address: Destination): Receiver;
  /** The link has paused, failed, recovered or ended, which is worth a write. Never throws. */
  changed(): void;
  warn(what: string, error: unknown): void;
}

export class Link {
  readonly state: LinkState;
  ended = false;
  readonly #sender: Sender;
  readonly #moved = new Signal();
  #pushing = false;
  #leaf = false;
  /** Counts calls of `wake`, so that an answer from before one cannot put the link back to sleep. */
  #wakes = 0;
  /** The position up to which everything downstream is known to have committed. */
  #drained = -1;
  #draining = false;

  constructor(sender: Sender, state: LinkState) {
    this.#sender = sender;
    this.state = state;
  }

  /** False only for a query that says it is paused or has failed. One that does not answer may well be running. */
  get isRunning(): boolean {
    const { to, paused, failure } = this.state;
    return !this.ended && !paused && !(to.kind === "query" && failure?.refused);
  }

  get hasWork(): boolean {
    const { offset, greeted, paused, failure } = this.state;
    if (this.ended || paused) return false;
    return (
      !hasReached(offset, this.#sender.head().position) || failure !== null || (!greeted && this.#sender.isLoaded())
    );
  }

  wake(): void {
    this.#wakes++;
    Object.assign(this.state, { greeted: false, paused: false, failure: null });
  }

  end(): void {
    this.ended = true;
    this.#moved.notify();
  }

  /** Pushes until the receiver has caught up or wants no more. Never rejects. */
  async pump(): Promise<void> {
    if (this.#pushing) return;
    this.#pushing = true;
    try {
      while (this.hasWork && (this.state.failure?.retryAt ?? 0) <= this.#sender.clock.now()) await this.#push();
    } catch (error) {
      // Storage is failing here. The alarm that was set with the work brings the next attempt.
      this.#sender.warn("Delivery stopped", error);
    } finally {
      this.#pushing = false;
    }
  }

  /** Whether, by the deadline, the receiver has committed up to `position` or does not run. */
  async delivered(position: number, deadline: number): Promise<boolean> {
    while (this.isRunning && !hasReached(this.state.offset, position)) {
      if (!(await this.#moved.wait(this.#sender.clock, deadline))) return false;
    }
    return true;
  }

  /** The same of all that is downstream of the receiver too. Callers share calls, so a diamond costs no more than a chain. */
  async drained(position: number, deadline: number): Promise<boolean> {
    // A sink may be down for days, and must hold up no request.
    if (this.state.to.kind === "sink") return true;
    if (!(await this.delivered(position, deadline))) return false;
    while (this.isRunning && !this.#leaf && this.#drained < position) {
      if (this.#sender.clock.now() >= deadline) return false;
      if (!this.#draining) void this.#drain(deadline);
      await this.#moved.wait(this.#sender.clock, deadline);
    }
    return true;
  }

  async #drain(deadline: number): Promise<void> {
    const { to, offset } = this.state;
    const { clock } = this.#sender;
    this.#draining = true;
    try {
      if (await this.#sender.receiver(to).drain(to.id, deadline - clock.now())) this.#drained = offset.position;
    } catch {
      await clock.sleep(200);
    }
    this.#draining = false;
    this.#moved.notify();
  }

  async #push(): Promise<void> {
    const sender = this.#sender;
    const { state } = this;
    const wakes = this.#wakes;
    const { paused, failure } = state;
    const { position: head, rows } = sender.head();
    const loaded = sender.isLoaded();
    let ack: Ack | null = null;
    let lost = "";
    try {
      // Less is sent after a failure, in case the amount was the cause.
      const parts = sender.read(state.offset, state.failure !== null);
      const more = !hasReached(parts.at(-1)?.to ?? state.offset, head);
      const ids = { sender: sender.id, receiver: state.to.id };
      const push = { ...ids, from: state.offset, parts, more, rows, head: loaded ? head : null };
      const answer = await sender.receiver(state.to).receive(push);
      // A stored offset may be older than the log's start, and then this push only asks for the true one.
      if (
        more &&
        parts.length === 0 &&
        answer.status === "running" &&
        sameOffset(answer.offset ?? push.from, push.from)
      ) {
        throw new Error("Its input no longer holds the rows that it needs next. Drop it and create it again.");
      }
      ack = answer;
    } catch (error) {
      lost = messageOf(error);
    }
    if (this.ended) return;
    if (ack?.status === "gone") this.ended = true;
    else {
      state.offset = ack?.offset ?? state.offset;
      this.#leaf = ack?.status === "running" && ack.leaf;
      if (wakes === this.#wakes) this.#note(ack, lost, loaded);
    }
    this.#moved.notify();
    if (this.ended || state.paused !== paused || state.failure !== failure) sender.changed();
    // Where objects share a thread, as in local workerd, pushes back to back would shut out every request.
    if (this.hasWork && state.failure === null && !hasReached(state.offset, head)) await sender.clock.sleep(1);
  }

  #note(ack: Ack | null, lost: string, loaded: boolean): void {
    const { state } = this;
    state.paused = ack?.status === "paused";
    if (ack !== null && ack.status !== "failed") {
      state.greeted ||= loaded && ack.status === "running" && ack.offset !== null;
      state.failure = null;
      return;
    }
    const count = (state.failure?.count ?? 0) + 1;
    const now = this.#sender.clock.now();
    const retryAt = Math.max(ack?.retryAt ?? 0, now + backOff(count));
    state.failure = { count, retryAt, error: ack?.error ?? lost, refused: ack !== null };
  }
}
