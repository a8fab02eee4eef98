// Why a query is `failed`. It has at most one failure for each input and one for the clock, and each stands until a
// step for the same cause succeeds. They are stored, and also held in memory, since the failure may be that nothing
// can be written.

import { StepError } from "../../engine/core/errors.ts";
import { backOff, LONGEST_BACK_OFF_MS } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import { messageOf } from "../rpc/refusal.ts";
import type { DocumentStore, StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import type { Committer } from "../task/committer.ts";
import type { StepCause, StepFailure } from "./step-failure.ts";
import { UnfinishedSteps } from "./unfinished-steps.ts";

/** A step that failed late is not soon run again: it waits this long for each piece that it had finished. */
const WAIT_PER_PIECE_MS = 10_000;

export class StepFailures {
  readonly unfinished: UnfinishedSteps;
  readonly #platform: Platform;
  readonly #committer: Committer;
  readonly #stored: StoredDocument<readonly StepFailure[]>;
  /** The newest first. */
  #failures: readonly StepFailure[];

  constructor(platform: Platform, store: DocumentStore, committer: Committer) {
    this.unfinished = new UnfinishedSteps(store);
    this.#platform = platform;
    this.#committer = committer;
    this.#stored = storedDocument(store, "failures");
    this.#failures = this.#stored.get() ?? [];
  }

  get latestError(): string | null {
    return this.#all.at(0)?.error ?? null;
  }

  of(cause: StepCause): StepFailure | undefined {
    return this.#all.find((failure) => failure.cause === cause);
  }

  /** Call after a step has been rolled back. The failure holds even if it cannot be stored. */
  record(cause: StepCause, error: unknown, pieces: number): void {
    const count = (this.of(cause)?.count ?? 0) + 1;
    const usualDelay = error instanceof StepError ? LONGEST_BACK_OFF_MS : backOff(count);
    const retryAt = this.#platform.clock.now() + Math.max(usualDelay, pieces * WAIT_PER_PIECE_MS);
    this.#failures = [{ cause, error: messageOf(error), count, retryAt }, ...this.#without(cause)];
    this.#tryCommit(() => {
      this.#save();
      this.unfinished.clear(cause);
    });
  }

  /** Call after a step has been rolled back on purpose, which is not held against it. */
  recordInterruption(cause: StepCause): void {
    if (this.unfinished.count(cause) > 0) this.#tryCommit(() => this.unfinished.clear(cause));
  }

  /**
   * Call inside the step's own commit. Otherwise a restart could bring back a failure that nothing is left to retry.
   * Every step fires the timers that are due, so it also ends a failure of the clock.
   */
  clear(cause: StepCause): void {
    this.unfinished.clear(cause);
    this.unfinished.clear("clock");
    const remaining = this.#without(cause).filter((failure) => failure.cause !== "clock");
    if (remaining.length === this.#failures.length) return;
    this.#stored.set(remaining);
    this.#committer.onSuccess(() => {
      this.#failures = remaining;
    });
  }

  /** Inside a commit: ends every back-off. The query stays failed until a step succeeds. */
  retryNow(): void {
    this.unfinished.retryNow();
    this.#failures = this.#failures.map((failure) => ({ ...failure, count: 0, retryAt: 0 }));
    this.#save();
  }

  #save(): void {
    this.#stored.set(this.#failures);
  }

  #tryCommit(work: () => void): void {
    try {
      this.#committer.commit(work);
    } catch (error) {
      this.#platform.warn("A query's status was not saved", error);
    }
  }

  get #all(): readonly StepFailure[] {
    return [...this.unfinished.failures, ...this.#failures];
  }

  #without(cause: StepCause): StepFailure[] {
    return this.#failures.filter((failure) => failure.cause !== cause);
  }
}
