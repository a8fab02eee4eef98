import { backOff, NEVER, Signal, SLOW_START } from "./clock.ts";
import type { Platform } from "./platform.ts";

/** An alarm that something waits for is set again if it has not come within this time. */
const OVERDUE_MS = 30_000;
/** An alarm that is this late is lost. The platform retries a failed one for about two minutes. */
const LOST_MS = 180_000;

/** An object's one alarm. Setting it is billed as a row, so it is only ever brought forward, never put off. */
export class Alarm {
  readonly #platform: Platform;
  readonly #onSet: () => void;
  readonly #fired = new Signal();
  #due = NEVER;
  #isFiring = false;
  #failures = 0;

  constructor(platform: Platform, onSet: () => void = () => {}) {
    this.#platform = platform;
    this.#onSet = onSet;
  }

  /**
   * Makes sure that the alarm fires no later than `time`. Call it with no `await` after the commit that made the work,
   * so that both become durable together. An object that has just woken may not know its alarm and replaces it, so
   * `time` must be the earliest of all that the object waits for.
   */
  scheduleBy(time: number): void {
    if (time >= this.#due) return;
    this.#platform.setAlarm(Math.max(Math.ceil(time), this.#platform.clock.now()));
    this.#due = time;
    this.#onSet();
  }

  /**
   * Sets the alarm again if the platform has lost it, as after six failed tries. `needed` gives the time by which it
   * must fire. This writes nothing while the alarm is in place, so any call can start it. Never rejects.
   */
  async restore(needed: () => number): Promise<void> {
    const { clock } = this.#platform;
    if (this.#due + LOST_MS < clock.now()) this.forget();
    try {
      if (this.#isKnown || needed() === NEVER) return;
      const stored = await this.#platform.getAlarm();
      if (this.#isKnown) return;
      if (stored === null || stored + LOST_MS < clock.now()) this.scheduleBy(needed());
      else if (stored > clock.now()) this.#due = stored;
    } catch (error) {
      this.#platform.warn("The alarm could not be checked", error);
    }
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
    this.#isFiring = true;
    try {
      this.scheduleBy(await handler());
      this.#failures = 0;
    } catch (error) {
      this.#platform.warn("An alarm failed", error);
      this.#failures++;
      this.scheduleBy(this.#platform.clock.now() + backOff(this.#failures + SLOW_START));
    } finally {
      this.#isFiring = false;
    }
  }

  /** Call when the alarm has fired, or was deleted with the storage. */
  forget(): void {
    this.#due = NEVER;
    this.#fired.notify();
  }

  /** Whether the alarm is set, or its handler is running and will set the next. */
  get #isKnown(): boolean {
    return this.#due !== NEVER || this.#isFiring;
  }
}
