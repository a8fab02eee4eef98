// Decides when a query's step may run, and what becomes of one that fails, is paused or must wait. Steps run one at a
// time. One that outlasts its call goes on by itself, and whoever brings another meanwhile is told to come back.

import type { Work } from "../../engine/core/work.ts";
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

interface RunningStep {
  suspensions: number;
  isCancelled: boolean;
}

export class StepScheduler {
  readonly #runner: StepRunner;
  readonly #parts: StepRunnerParts;
  readonly #onEnd: () => void;
  readonly #slot: SuspensionSlot;
  /** Null between steps. */
  #running: RunningStep | null = null;
  /** Since when a step has been suspended, or has been waiting for a slot. */
  #busySince: number | null = null;
  /** Until a step has ended in this life of the object, its last life may have ended in one. */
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
    const now = this.#now;
    return now + Math.min(Math.max((now - this.#busySince) / 4, SHORTEST_RETRY_MS), LONGEST_RETRY_MS);
  }

  /** Starts a step if it may run now, and waits a while for its end. */
  async offer(fed: StepInput | null, mayBeRepeat: boolean): Promise<void> {
    const { platform, failures } = this.#parts;
    const cause = fed?.input ?? "clock";
    if (this.#running !== null || this.#now < (failures.of(cause)?.retryAt ?? 0)) return;
    // The last attempt was rolled back for want of a slot, and this one would be too.
    if (this.#busySince !== null && !this.#slot.tryAcquire(this.#now)) return;
    const isSuspect = (mayBeRepeat && !this.#hasEndedStep) || failures.unfinished.count(cause) > 0;
    await atMost(platform.clock, ANSWER_MS, this.#attempt(fed, cause, isSuspect));
  }

  /** Rolls a suspended step back, in place of its next piece. */
  cancel(): void {
    if (this.#running !== null) this.#running.isCancelled = true;
    else this.#busySince = null;
  }

  get #now(): number {
    return this.#parts.platform.clock.now();
  }

  async #attempt(fed: StepInput | null, cause: StepCause, isSuspect: boolean): Promise<void> {
    const { platform, relation, committer, failures } = this.#parts;
    const running = { suspensions: 0, isCancelled: false };
    const share = failures.unfinished.count(cause) > 0 ? RETRY_PIECE_SHARE : 1;
    let needsSlot = false;
    this.#running = running;
    try {
      if (isSuspect) {
        this.#busySince ??= this.#now;
        committer.commit(() => failures.unfinished.add(cause, this.#now));
        await platform.sql.sync();
      }
      await committer.commitInPieces(this.#pieces(this.#runner.step(fed), running, share));
    } catch (error) {
      // Storage has rolled back, but what the operators hold in memory has not.
      this.#runner.reset();
      if (relation.closed) return;
      needsSlot = error instanceof Interrupted && !running.isCancelled;
      if (error instanceof Interrupted) failures.recordInterruption(cause);
      else failures.record(cause, error, running.suspensions);
    } finally {
      this.#slot.release();
      this.#running = null;
      this.#hasEndedStep = true;
      if (!needsSlot) this.#busySince = null;
    }
    if (!relation.closed) this.#onEnd();
  }

  /** Runs a step's pieces for as long as it is wanted and has a slot. */
  *#pieces(step: Work, running: RunningStep, share: number): Work {
    for (;;) {
      if (running.isCancelled) throw new Interrupted();
      if (share < 1) this.#parts.store.meter.refill(share);
      if (step.next().done) return;
      this.#busySince ??= this.#now;
      if (!this.#slot.tryAcquire(this.#now)) throw new Interrupted();
      running.suspensions++;
      yield;
      if (!this.#slot.isHeld) throw new Interrupted();
    }
  }
}
