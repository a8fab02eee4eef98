import { backOff } from "./clock.ts";
import type { Platform } from "./platform.ts";

/** An object's one alarm. Setting it is billed as a row, so it is only ever brought forward, never put off. */
export class Alarm {
  readonly #platform: Platform;
  readonly #onSet: () => void;
  #due = Number.POSITIVE_INFINITY;
  #failures = 0;

  constructor(platform: Platform, onSet: () => void = () => {}) {
    this.#platform = platform;
    this.#onSet = onSet;
  }

  /**
   * Call with no `await` after the commit that made the work, so that both are durable together. An object that has
   * just woken does not know its alarm and replaces it, so `time` must be the earliest of all that is wanted.
   */
  ringBy(time: number): void {
    if (time >= this.#due) return;
    this.#platform.setAlarm(Math.max(Math.ceil(time), this.#platform.clock.now()));
    this.#due = time;
    this.#onSet();
  }

  /** Runs the handler, which gives the time of the next ring. The platform would give up on one that kept throwing. */
  async ring(handler: () => Promise<number>): Promise<void> {
    this.forget();
    try {
      this.ringBy(await handler());
      this.#failures = 0;
    } catch (error) {
      this.#platform.warn("An alarm failed", error);
      this.ringBy(this.#platform.clock.now() + backOff(++this.#failures + 2));
    }
  }

  /** The alarm has rung, or was deleted with the storage. */
  forget(): void {
    this.#due = Number.POSITIVE_INFINITY;
  }
}
