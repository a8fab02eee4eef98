// The commit: one transaction that holds a task's state, its output and its input offsets. After it the alarm is set
// and the pushes start, so undelivered rows always have a push or an alarm pending. The platform holds back every
// answer and call until the commit is durable.

import type { Outputs } from "../exchange/outputs.ts";
import type { Alarm } from "../platform/alarm.ts";
import { backOff, NEVER, SLOW_START } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import type { Relation } from "../relation/relation.ts";
import type { Retention } from "../relation/retention.ts";
import { noSuchRelation } from "../rpc/refusal.ts";
import type { Store } from "../storage/store.ts";

export interface CommitterParts {
  readonly platform: Platform;
  readonly store: Store;
  readonly alarm: Alarm;
  readonly relation: Relation;
  readonly outputs: Outputs;
  readonly retention: Retention;
  /** When the task itself next needs the alarm. */
  nextTimer(): number;
}

export class Committer {
  readonly #parts: CommitterParts;
  #onSuccess: (() => void)[] = [];
  /** How often in a row the channels could not be saved. A restart would bring their old states back. */
  #failedSaves = 0;

  constructor(parts: CommitterParts) {
    this.#parts = parts;
  }

  /**
   * If `work` throws, nothing has changed. The channels' offsets and trimming ride along, and cost no row of their own.
   */
  commit<T>(work: () => T): T {
    const { store, relation, outputs, retention } = this.#parts;
    if (relation.closed) throw noSuchRelation();
    const onSuccess: (() => void)[] = [];
    this.#onSuccess = onSuccess;
    const result = store.commit(() => {
      const result = work();
      outputs.save();
      retention.trim(outputs.neededFrom);
      return result;
    });
    for (const update of onSuccess) update();
    this.#failedSaves = 0;
    this.scheduleAlarm();
    void outputs.pump();
    return result;
  }

  /** Inside a commit: puts off a change to memory until the commit has succeeded, so that it needs no rolling back. */
  onSuccess(update: () => void): void {
    this.#onSuccess.push(update);
  }

  /** Commits the channels alone. Never throws: if that fails, the alarm tries again. */
  trySaveChannels(): void {
    try {
      this.commit(() => {});
    } catch (error) {
      this.#parts.platform.warn("A receiver's state was not saved", error);
      this.#failedSaves++;
      this.scheduleAlarm();
    }
  }

  retryFailedSave(): void {
    if (this.#failedSaves > 0) this.trySaveChannels();
  }

  /** The earliest time at which anything in the object has work to do. */
  nextAlarm(): number {
    const { platform, relation, outputs, retention } = this.#parts;
    if (relation.closed) return NEVER;
    const nextSave = this.#failedSaves > 0 ? platform.clock.now() + backOff(this.#failedSaves + SLOW_START) : NEVER;
    return Math.min(nextSave, outputs.nextAttempt(), retention.nextTrim(outputs.neededFrom), this.#parts.nextTimer());
  }

  /** A failure to work out the time is not passed on, since the commit before it stands. */
  scheduleAlarm(): void {
    const { platform, alarm } = this.#parts;
    try {
      alarm.scheduleBy(this.nextAlarm());
    } catch (error) {
      platform.warn("The next alarm could not be worked out", error);
      alarm.scheduleBy(platform.clock.now() + 1000);
    }
  }
}
