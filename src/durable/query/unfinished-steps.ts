// The last defence against a step that kills its isolate. Such a step cannot record that, so an attempt is counted
// before it begins, and the step's own commit takes the count back. That costs a row, and so is done only for a step
// that may have been tried before.

import type { DocumentStore, StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import type { StepCause, StepFailure } from "./step-failure.ts";

/** A deploy or another object's crash also cuts a step off, so the first few attempts are not held against it. */
const FREE_ATTEMPTS = 3;
/** Each attempt may take the other objects of its isolate down too, so the waits grow very long. */
const FIRST_WAIT_MS = 10_000;
const LONGEST_WAIT_MS = 86_400_000;

const ERROR =
  "The query's object was reset again and again during one step, most likely because the step passed the platform's " +
  "limit on memory or CPU time. It is retried less and less often. Resume the query to retry now, or simplify it.";

interface Attempts {
  readonly cause: StepCause;
  readonly count: number;
  readonly retryAt: number;
}

/** Call the methods that change it inside a commit. */
export class UnfinishedSteps {
  readonly #stored: StoredDocument<readonly Attempts[]>;

  constructor(store: DocumentStore) {
    this.#stored = storedDocument(store, "unfinishedSteps");
  }

  get failures(): StepFailure[] {
    return this.#all.filter(({ count }) => count > FREE_ATTEMPTS).map((attempts) => ({ ...attempts, error: ERROR }));
  }

  count(cause: StepCause): number {
    return this.#all.find((attempts) => attempts.cause === cause)?.count ?? 0;
  }

  add(cause: StepCause, now: number): void {
    const count = this.count(cause) + 1;
    const retryAt = now + Math.min(FIRST_WAIT_MS * 2 ** (count - FREE_ATTEMPTS - 1), LONGEST_WAIT_MS);
    this.#stored.set([{ cause, count, retryAt }, ...this.#without(cause)]);
  }

  clear(cause: StepCause): void {
    if (this.count(cause) > 0) this.#stored.set(this.#without(cause));
  }

  retryNow(): void {
    if (this.#all.length > 0) this.#stored.set(this.#all.map((attempts) => ({ ...attempts, retryAt: 0 })));
  }

  get #all(): readonly Attempts[] {
    return this.#stored.get() ?? [];
  }

  #without(cause: StepCause): Attempts[] {
    return this.#all.filter((attempts) => attempts.cause !== cause);
  }
}
