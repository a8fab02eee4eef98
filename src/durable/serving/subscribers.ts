// Those who wait for a relation to change: streams and long-polls. It holds a timer only while there are any.
import { LIMITS } from "../../engine/core/limits.ts";
import { refusal } from "../rpc/refusal.ts";

const TICK_MS = 10_000;

export interface Listener {
  /** Something may have changed. It must not throw, since it is called at the end of a commit. */
  wake(): void;
  tick(): void;
}

export class Audience {
  readonly #listeners = new Set<Listener>();
  readonly #whenEmpty: () => void;
  #timer: ReturnType<typeof setInterval> | null = null;
  #closed = false;

  constructor(whenEmpty: () => void) {
    this.#whenEmpty = whenEmpty;
  }

  get size(): number {
    return this.#listeners.size;
  }

  join(listener: Listener): void {
    if (this.#listeners.size >= LIMITS.subscribers) {
      const detail =
        `This table or query has its limit of ${LIMITS.subscribers} streams and long-polls. ` +
        "Close some, or poll /changes without `wait`.";
      throw refusal(429, "too_many_subscribers", detail, { retryAfter: 5 });
    }
    this.#listeners.add(listener);
    this.#timer ??= setInterval(() => {
      for (const each of this.#listeners) each.tick();
    }, TICK_MS);
  }

  leave(listener: Listener): void {
    this.#listeners.delete(listener);
    if (this.#listeners.size > 0 || this.#timer === null) return;
    clearInterval(this.#timer);
    this.#timer = null;
    this.#whenEmpty();
  }

  wake(): void {
    for (const listener of this.#listeners) listener.wake();
  }

  close(): void {
    this.#closed = true;
    this.wake();
  }

  /** Resolves once the condition holds, the time is up or the relation is closed. */
  async waitFor(condition: () => boolean, millis: number): Promise<void> {
    let wake = (): void => {};
    let timeUp = false;
    const listener: Listener = { wake: () => wake(), tick() {} };
    this.join(listener);
    const timer = setTimeout(() => {
      timeUp = true;
      wake();
    }, millis);
    try {
      while (!timeUp && !this.#closed && !condition()) await new Promise<void>((resolve) => (wake = resolve));
    } finally {
      clearTimeout(timer);
      this.leave(listener);
    }
  }
}
