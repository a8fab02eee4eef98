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

/** What a step was for: an input's number, or the clock. */
export type StepCause = number | "clock";

export interface StepFailure {
  readonly cause: StepCause;
  readonly error: string;
  /** How many steps for this cause have failed in a row. */
  readonly count: number;
  /** The query's own alarm retries a step for the clock. One for an input is retried by the input's next push. */
  readonly retryAt: number;
}

export class StepFailures {
  readonly #platform: Platform;
  readonly #committer: Committer;
  readonly #stored: StoredDocument<readonly StepFailure[]>;
  /** The newest first. */
  #failures: readonly StepFailure[];

  constructor(platform: Platform, store: DocumentStore, committer: Committer) {
    this.#platform = platform;
    this.#committer = committer;
    this.#stored = storedDocument(store, "failures");
    this.#failures = this.#stored.get() ?? [];
  }

  get latestError(): string | null {
    return this.#failures.at(0)?.error ?? null;
  }

  of(cause: StepCause): StepFailure | undefined {
    return this.#failures.find((failure) => failure.cause === cause);
  }

  /** Call after a step has been rolled back. The failure holds even if it cannot be stored. */
  record(cause: StepCause, error: unknown, count: number): StepFailure {
    // A step that passed a limit took seconds to get there, and would most likely end the same way.
    const delay = error instanceof StepError ? LONGEST_BACK_OFF_MS : backOff(count);
    const failure = { cause, error: messageOf(error), count, retryAt: this.#platform.clock.now() + delay };
    this.#failures = [failure, ...this.#without(cause)];
    try {
      this.#committer.commit(() => this.save());
    } catch (saveError) {
      this.#platform.warn("A query's status was not saved", saveError);
      this.#committer.scheduleAlarm();
    }
    return failure;
  }

  /**
   * Call inside the step's own commit. Otherwise a restart could bring back a failure that nothing is left to retry.
   */
  clear(cause: StepCause): void {
    if (this.of(cause) === undefined) return;
    const remaining = this.#without(cause);
    this.#stored.set(remaining);
    this.#committer.onSuccess(() => {
      this.#failures = remaining;
    });
  }

  /** Ends every back-off. The query stays failed until a step succeeds. */
  retryNow(): void {
    this.#failures = this.#failures.map((failure) => ({ ...failure, count: 0, retryAt: 0 }));
  }

  /** Call it inside a commit. */
  save(): void {
    this.#stored.set(this.#failures);
  }

  #without(cause: StepCause): StepFailure[] {
    return this.#failures.filter((failure) => failure.cause !== cause);
  }
}
