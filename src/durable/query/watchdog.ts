// Ends a one-shot SELECT at its deadline, or once nobody waits for its answer.

import { LIMITS } from "../../engine/core/limits.ts";
import type { Clock } from "../platform/clock.ts";
import { refusal } from "../rpc/refusal.ts";
import type { ClientProbe } from "../rpc/worker-calls.ts";

/** How often the deadline and the client are checked. A shorter SELECT makes no such call. */
const PROBE_MS = 2000;

export class Watchdog {
  readonly #controller = new AbortController();
  readonly #clock: Clock;
  readonly #deadline: number;
  readonly #isWaiting: ClientProbe | undefined;
  #cancelTimer: () => void;

  constructor(clock: Clock, isWaiting: ClientProbe | undefined) {
    this.#clock = clock;
    this.#deadline = clock.now() + LIMITS.oneShotSeconds * 1000;
    this.#isWaiting = isWaiting;
    this.#cancelTimer = clock.setTimer(PROBE_MS, () => this.#check());
  }

  /** Its reason is the refusal to answer with. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  close(): void {
    this.#cancelTimer();
    this.#isWaiting?.[Symbol.dispose]?.();
  }

  #check(): void {
    if (this.#clock.now() >= this.#deadline) {
      const advice = "Narrow it, or create a query and read its rows.";
      const detail = `The SELECT did not end within ${LIMITS.oneShotSeconds / 60} minutes. ${advice}`;
      this.#controller.abort(refusal(400, "select_timed_out", detail));
      return;
    }
    this.#cancelTimer = this.#clock.setTimer(PROBE_MS, () => this.#check());
    const leave = (): void =>
      this.#controller.abort(refusal(503, "unavailable", "The SELECT lost the connection to its client. Retry it."));
    this.#isWaiting?.().then((isWaiting) => isWaiting || leave(), leave);
  }
}

/** Settles as the promise does, or rejects when the signal aborts. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
