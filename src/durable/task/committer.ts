// The commit: one transaction that holds a task's state, its output and its input offsets. After it the alarm is set
// and the pushes start, so undelivered rows always have a push or an alarm pending. The platform holds back every
// answer and call until the commit is durable.

import type { Work } from "../../engine/core/work.ts";
import type { Outputs } from "../exchange/outputs.ts";
import type { Alarm } from "../platform/alarm.ts";
import { backOff, NEVER, SLOW_START } from "../platform/clock.ts";
import type { Pacer } from "../platform/pacer.ts";
import type { Platform } from "../platform/platform.ts";
import type { Relation } from "../relation/relation.ts";
import type { Retention } from "../relation/retention.ts";
import { noSuchRelation } from "../rpc/refusal.ts";
import type { Store } from "../storage/store.ts";

/** Garbage waits this long for the alarm, in which time the next commits may well compact it or make more. */
const GARBAGE_DELAY_MS = 5000;

export interface CommitterParts {
  readonly platform: Platform;
  readonly store: Store;
  readonly alarm: Alarm;
  readonly pacer: Pacer;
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
  /** Set by a failure, as on full storage, until the next commit. The object can then sleep. */
  #leavesGarbage = false;

  constructor(parts: CommitterParts) {
    this.#parts = parts;
  }

  /**
   * If `work` throws, nothing has changed. The channels' offsets and trimming ride along, and cost no row of their own.
   */
  commit<T>(work: () => T): T {
    this.#begin();
    const result = this.#parts.store.commit(() => {
      const result = work();
      this.#addRiders();
      return result;
    });
    this.#afterCommit();
    return result;
  }

  /**
   * The same for work of any length, which takes as many calls as it needs. The first piece runs at once. Only one such
   * commit may be under way, and meanwhile `commit` takes only documents.
   */
  async commitInPieces<T>(work: Work<T>): Promise<T> {
    this.#begin();
    return this.#parts.pacer.run(this.#inPieces(work), () => this.#begin());
  }

  /**
   * In a commit's last piece: puts off a change to memory until the commit has succeeded, so that it needs no rolling
   * back.
   */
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

  /** Frees a piece's worth of deleted state, if there is much. Never throws. */
  collectGarbage(): void {
    const { platform, store } = this.#parts;
    try {
      if (this.nextCollection() !== NEVER) this.commit(() => store.state.collectGarbage());
    } catch (error) {
      platform.warn("Deleted state was not freed", error);
      this.#leavesGarbage = true;
    }
  }

  /** When the alarm should next call `collectGarbage`. */
  nextCollection(): number {
    const { platform, store, relation } = this.#parts;
    if (this.#leavesGarbage || relation.closed || store.isSuspended || !store.state.hasGarbage) return NEVER;
    return platform.clock.now() + GARBAGE_DELAY_MS;
  }

  /** The earliest time at which anything in the object has work to do. */
  nextAlarm(): number {
    const { platform, store, relation, outputs, retention } = this.#parts;
    if (relation.closed) return NEVER;
    if (store.hasLeftovers) return platform.clock.now();
    const nextSave = this.#failedSaves > 0 ? platform.clock.now() + backOff(this.#failedSaves + SLOW_START) : NEVER;
    const nextTrim = retention.nextTrim(outputs.neededFrom);
    return Math.min(nextSave, outputs.nextAttempt(), nextTrim, this.nextCollection(), this.#parts.nextTimer());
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

  *#inPieces<T>(work: Work<T>): Work<T> {
    const result = yield* this.#parts.store.commitInPieces(this.#withRiders(work));
    this.#afterCommit();
    return result;
  }

  *#withRiders<T>(work: Work<T>): Work<T> {
    const result = yield* work;
    this.#addRiders();
    return result;
  }

  /** Comes before each transaction. */
  #begin(): void {
    if (this.#parts.relation.closed) throw noSuchRelation();
    this.#onSuccess = [];
  }

  #addRiders(): void {
    const { outputs, retention } = this.#parts;
    outputs.save();
    retention.trim(outputs.neededFrom);
  }

  #afterCommit(): void {
    for (const update of this.#onSuccess.splice(0)) update();
    this.#failedSaves = 0;
    this.#leavesGarbage = false;
    this.scheduleAlarm();
    void this.#parts.outputs.pump();
  }
}
