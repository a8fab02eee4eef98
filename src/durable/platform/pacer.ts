// Spreads an object's long work over as many calls as it needs. Only an incoming call or an alarm renews an object's
// CPU time, so between two pieces the work waits for an alarm. Other calls get their turn meanwhile.

import { type Work, WorkMeter } from "../../engine/core/work.ts";
import type { Alarm } from "./alarm.ts";
import { Mutex } from "./mutex.ts";
import type { Tuning } from "./tuning.ts";

export class Pacer {
  /** All that the object does is counted here. Every incoming call and alarm refills it. */
  readonly meter: WorkMeter;
  readonly #alarm: Alarm;
  /** Each piece gets an alarm of its own, in order, so that endless work starves no other. */
  readonly #turns = new Mutex();

  constructor(alarm: Alarm, tuning: Tuning) {
    this.meter = new WorkMeter(tuning.pieceUnits);
    this.#alarm = alarm;
  }

  /**
   * Resolves when the next piece may run. It costs a billed row, so call it only once the meter is spent. An alarm's
   * handler must not wait for it, since the next alarm comes only after that has ended.
   */
  pause(): Promise<void> {
    return this.#turns.run(() => this.#alarm.next());
  }

  /** The first piece runs at once. `beforePiece` is called before each later one, and may throw to end the work. */
  async run<T>(work: Work<T>, beforePiece: () => void = () => {}): Promise<T> {
    for (let step = work.next(); ; ) {
      if (step.done) return step.value;
      try {
        await this.pause();
        beforePiece();
      } catch (error) {
        // The work gets to run its `finally` blocks.
        work.throw(error);
        throw error;
      }
      step = work.next();
    }
  }
}
