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
