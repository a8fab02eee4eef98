// How long a changelog is kept. Whatever its age, a segment stays while a receiver or a one-shot SELECT needs it.

import type { Clock } from "../platform/clock.ts";
import { NEVER } from "../platform/clock.ts";
import type { Changelog } from "./changelog.ts";

/** What a log keeps when it has no `retention` and need not keep all. */
const DEFAULT_MS = 86_400_000;
/** How long the log is held for a one-shot SELECT that has yet to ask for its next page. */
export const HOLD_MS = 60_000;
/** The longest that an alarm for trimming is put off, so that it serves many segments. */
const MOST_SLACK_MS = 3_600_000;

export interface RetentionPolicy {
  /** The `retention` option, which the alarm enforces. */
  readonly millis: number | null;
  /** Without that option: whether all is kept. If not, commits trim what is over a day old, and no alarm does. */
  readonly keepsAll: boolean;
}

export class Retention {
  readonly #log: Changelog;
  readonly #clock: Clock;
  readonly #policy: RetentionPolicy;
  #holds: { readonly segmentNumber: number; readonly until: number }[] = [];

  constructor(log: Changelog, clock: Clock, policy: RetentionPolicy) {
    this.#log = log;
    this.#clock = clock;
    this.#policy = policy;
  }

  get isEnforcedByAlarm(): boolean {
    return this.#policy.millis !== null;
  }

  get trims(): boolean {
    return this.#policy.millis !== null || !this.#policy.keepsAll;
  }

  /** Whether a segment of that time is kept only while someone needs it. */
  hasExpired(time: number): boolean {
    return this.trims && time < this.#clock.now() - (this.#policy.millis ?? DEFAULT_MS);
  }

  /** Keeps the log from that segment on, for a minute or until `release`. A restart forgets it. */
  hold(segmentNumber: number): void {
    const now = this.#clock.now();
    this.#holds = [...this.#holds.filter((hold) => hold.until > now), { segmentNumber, until: now + HOLD_MS }];
  }

  release(segmentNumber: number): void {
    const index = this.#holds.findIndex((hold) => hold.segmentNumber === segmentNumber);
    if (index >= 0) this.#holds.splice(index, 1);
  }

  /** Drops some of what has expired below `neededFrom`, the receivers' oldest segment. It works on full storage too. */
  trim(neededFrom: number): void {
    if (!this.trims) return;
    const { millis } = this.#policy;
    const now = this.#clock.now();
    this.#holds = this.#holds.filter((hold) => hold.until > now);
    const keepFrom = Math.min(this.#log.end, neededFrom, ...this.#holds.map((hold) => hold.segmentNumber));
    this.#log.trim(now - (millis ?? DEFAULT_MS), keepFrom);
  }

  /** When the alarm should next call `trim`. */
  nextTrim(neededFrom: number): number {
    const { millis } = this.#policy;
    const { oldestTime, start } = this.#log;
    if (millis === null || oldestTime === null || start >= neededFrom) return NEVER;
    const slack = Math.min(millis / 16, MOST_SLACK_MS);
    return Math.max(oldestTime + millis + slack, this.#clock.now() + 1000);
  }
}
