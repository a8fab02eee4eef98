// The streams and long-polls that wait for a relation to change. A timer runs only while there are any.

import { LIMITS } from "../../engine/core/limits.ts";
import type { Clock } from "../platform/clock.ts";
import { refusal } from "../rpc/refusal.ts";

/** How often a quiet stream gets a keep-alive comment, and a stalled one is looked for. */
const TICK_MS = 10_000;

export interface Subscriber {
  /** Something may have changed. It must not throw, since it is called at the end of a commit. */
  wake(): void;
  tick(): void;
}

export class Subscribers {
  readonly #subscribers = new Set<Subscriber>();
  readonly #clock: Clock;
  readonly #whenEmpty: () => void;
  #cancelTick: (() => void) | null = null;
  #closed = false;

  constructor(clock: Clock, whenEmpty: () => void) {
    this.#clock = clock;
    this.#whenEmpty = whenEmpty;
  }

  join(subscriber: Subscriber): void {
    if (this.#subscribers.size >= LIMITS.subscribers) {
      const detail =
        `This table or query has its limit of ${LIMITS.subscribers} streams and long-polls. ` +
        "Close some, or poll /changes without `wait`.";
      throw refusal(429, "too_many_subscribers", detail, { retryAfter: 5 });
    }
    this.#subscribers.add(subscriber);
    if (this.#cancelTick === null) this.#scheduleTick();
  }

  leave(subscriber: Subscriber): void {
    this.#subscribers.delete(subscriber);
    if (this.#subscribers.size > 0 || this.#cancelTick === null) return;
    this.#cancelTick();
    this.#cancelTick = null;
    this.#whenEmpty();
  }

  wake(): void {
    for (const subscriber of this.#subscribers) subscriber.wake();
  }

  close(): void {
    this.#closed = true;
    this.wake();
  }

  /** Resolves once the condition holds, the time is up or the relation is closed. */
  async waitFor(condition: () => boolean, millis: number): Promise<void> {
    let wake = (): void => {};
    let timeUp = false;
    const subscriber: Subscriber = { wake: () => wake(), tick() {} };
    this.join(subscriber);
    const cancelTimer = this.#clock.setTimer(millis, () => {
      timeUp = true;
      wake();
    });
    try {
      while (!timeUp && !this.#closed && !condition()) await new Promise<void>((resolve) => (wake = resolve));
    } finally {
      cancelTimer();
      this.leave(subscriber);
    }
  }

  #scheduleTick(): void {
    this.#cancelTick = this.#clock.setTimer(TICK_MS, () => {
      // The next tick is set first, so that the last subscriber cancels it if it leaves during this one.
      this.#scheduleTick();
      for (const subscriber of this.#subscribers) subscriber.tick();
    });
  }
}
