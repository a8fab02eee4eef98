// For `wait=true`: asks one receiver to wait until all that is downstream of it has committed. The requests that wait
// at the same time share one call, so a diamond of queries costs no more calls than a chain.
import type { Clock, Signal } from "../platform/clock.ts";
import { retryDelay } from "../rpc/platform-failure.ts";

const RETRY_MS = 200;

export class SharedDrain {
  readonly #clock: Clock;
  readonly #call: (millis: number) => Promise<boolean>;
  readonly #ended: Signal;
  /** All before this segment is known to be committed everywhere downstream. */
  #drainedTo = -1;
  #calling = false;

  /** `ended` is notified whenever a call ends, whatever its outcome. */
  constructor(clock: Clock, call: (millis: number) => Promise<boolean>, ended: Signal) {
    this.#clock = clock;
    this.#call = call;
    this.#ended = ended;
  }

  covers(segmentNumber: number): boolean {
    return this.#drainedTo >= segmentNumber;
  }

  /** Starts a call unless one is under way. `deliveredTo` is the segment up to which the receiver has committed. */
  request(deliveredTo: number, deadline: number): void {
    if (!this.#calling) void this.#run(deliveredTo, deadline);
  }

  async #run(deliveredTo: number, deadline: number): Promise<void> {
    this.#calling = true;
    try {
      if (await this.#call(deadline - this.#clock.now())) this.#drainedTo = deliveredTo;
    } catch (error) {
      const delay = Math.min(retryDelay(error), deadline - this.#clock.now());
      await this.#clock.sleep(Math.max(RETRY_MS, delay));
    }
    this.#calling = false;
    this.#ended.notify();
  }
}
