import { backOff, NEVER, Signal, SLOW_START } from "./clock.ts";
import type { Platform } from "./platform.ts";

/** An alarm that something waits for is set again if it has not come within this time. */
const OVERDUE_MS = 30_000;

/** An object's one alarm. Setting it is billed as a row, so it is only ever brought forward, never put off. */
export class Alarm {
  readonly #platform: Platform;
  readonly #onSet: () => void;
  readonly #fired = new Signal();
  #due = NEVER;
  #failures = 0;

  constructor(platform: Platform, onSet: () => void = () => {}) {
    this.#platform = platform;
    this.#onSet = onSet;
  }

  /**
   * Makes sure that the alarm fires no later than `time`. Call it with no `await` after the commit that made the work,
   * so that both become durable together. An object that has just woken does not know its alarm and replaces it, so
   * `time` must be the earliest of all that the object waits for.
   */
  scheduleBy(time: number): void {
    if (time >= this.#due) return;
    this.#platform.setAlarm(Math.max(Math.ceil(time), this.#platform.clock.now()));
    this.#due = time;
    this.#onSet();
  }

  /** Has the alarm fire at once, and resolves when it does. The timer of the wait keeps the object in memory. */
  async next(): Promise<void> {
    const { clock } = this.#platform;
    for (;;) {
      this.scheduleBy(clock.now());
      if (await this.#fired.wait(clock, clock.now() + OVERDUE_MS)) return;
      this.forget();
    }
  }

  /**
   * Runs the handler, which gives the time of the next alarm. A handler that throws is retried from here, because the
   * platform gives up after a few attempts.
   */
  async fire(handler: () => Promise<number>): Promise<void> {
    this.forget();
    try {
      this.scheduleBy(await handler());
      this.#failures = 0;
    } catch (error) {
      this.#platform.warn("An alarm failed", error);
      this.#failures++;
      this.scheduleBy(this.#platform.clock.now() + backOff(this.#failures + SLOW_START));
    }
  }

  /** Call when the alarm has fired, or was deleted with the storage. */
  forget(): void {
    this.#due = NEVER;
    this.#fired.notify();
  }
}
