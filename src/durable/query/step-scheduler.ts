// Decides when a query's step may run, and what becomes of one that fails, is paused or must wait. Steps run one at a
// time. One that outlasts its call goes on by itself, and whoever brings another meanwhile is told to come back.

import { atMost } from "../platform/clock.ts";
import type { StepCause } from "./step-failure.ts";
import type { StepInput, StepRunner, StepRunnerParts } from "./step-runner.ts";
import { SuspensionSlot } from "./suspension-slots.ts";

/** How long a push waits for its own step before it is answered. */
const ANSWER_MS = 5000;
/** Whoever finds the query busy comes back after a quarter of the time that it has been so, within these bounds. */
const SHORTEST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 10_000;
/** A step that was cut off before may have passed the limit on CPU time, so its pieces are this much shorter. */
const RETRY_PIECE_SHARE = 1 / 4;

/** Rolls back a step that has not failed, and will be run again. */
class Interrupted extends Error {}

export class StepScheduler {
  readonly #runner: StepRunner;
  readonly #parts: StepRunnerParts;
  readonly #onEnd: () => void;
  readonly #slot: SuspensionSlot;
  #isRunning = false;
  #isInterrupted = false;
  /** Since when a step has been running, or has been waiting for a slot. */
  #busySince: number | null = null;
  /** Until a step has ended in this life of the object, the last life may have ended in one. */
  #hasEndedStep = false;

  /** `onEnd` is called after each attempt, whatever its outcome. */
  constructor(runner: StepRunner, parts: StepRunnerParts, onEnd: () => void) {
    this.#runner = runner;
    this.#parts = parts;
    this.#onEnd = onEnd;
    this.#slot = new SuspensionSlot(parts.platform.budget);
  }

  /** When to come back with a step that was not run to its end. Undefined if the query is not busy. */
  get retryAt(): number | undefined {
    if (this.#busySince === null) return undefined;
    const now = this.#parts.platform.clock.now();
    return now + Math.min(Math.max((now - this.#busySince) / 4, SHORTEST_RETRY_MS), LONGEST_RETRY_MS);
  }

  /** Starts a step if it may run now, and waits a while for its end. Never rejects. */
  async offer(fed: StepInput | null, mayBeRepeat: boolean): Promise<void> {
    const { platform, failures } = this.#parts;
    const now = platform.clock.now();
    const cause = fed?.input ?? "clock";
    if (this.#isRunning || now < (failures.of(cause)?.retryAt ?? 0)) return;
    // It was rolled back for want of a slot, and would be again.
    if (this.#busySince !== null && !this.#slot.tryAcquire(now)) return;
    const isSuspect = (mayBeRepeat && !this.#hasEndedStep) || failures.unfinished.count(cause) > 0;
    await atMost(platform.clock, ANSWER_MS, this.#attempt(fed, cause, isSuspect));
  }

  /** Rolls a suspended step back before its next piece. */
  interrupt(): void {
    this.#isInterrupted = true;
    if (!this.#isRunning) this.#busySince = null;
  }

  async #attempt(fed: StepInput | null, cause: StepCause, isSuspect: boolean): Promise<void> {
    const { platform, relation, failures } = this.#parts;
    const began = platform.clock.now();
    const busySince = this.#busySince ?? began;
    let wantsSlot = false;
    this.#isRunning = true;
    this.#isInterrupted = false;
    this.#busySince = busySince;
    try {
      const share = isSuspect ? await this.#countAttempt(cause) : 1;
      await this.#step(fed, share);
    } catch (error) {
      wantsSlot = error instanceof Interrupted && !this.#isInterrupted;
      if (relation.closed) return;
      if (error instanceof Interrupted) failures.forgive(cause);
      else failures.record(cause, error, wasSuspended ? platform.clock.now() - began : 0);
    } finally {
      this.#slot.release();
      this.#isRunning = false;
      this.#hasEndedStep = true;
      this.#busySince = wantsSlot ? busySince : null;
    }
    this.#onEnd();
  }
}
