// An object's alarm as Cloudflare keeps it. One handler runs at a time. One that fails is retried six times, after
// waits that double, and then never again.
import type { World } from "./world.ts";

const RETRIES = 6;
const FIRST_RETRY_MS = 2000;
/** A handler that takes longer counts as failed. */
const LONGEST_HANDLER_MS = 900_000;

/** What Cloudflare passes to the handler. */
export interface AlarmInfo {
  readonly retryCount: number;
  readonly isRetry: boolean;
}

interface Setting {
  readonly time: number;
  retryCount: number;
  isDue: boolean;
  cancel: () => void;
}

export class StoredAlarm {
  /** Whether one was ever given up or lost. */
  wasLost = false;
  readonly #world: World;
  readonly #handler: (info: AlarmInfo) => Promise<unknown>;
  #setting: Setting | null = null;
  /** The setting whose handler is running. */
  #running: Setting | null = null;

  constructor(world: World, handler: (info: AlarmInfo) => Promise<unknown>) {
    this.#world = world;
    this.#handler = handler;
  }

  get time(): number | null {
    return this.#setting?.time ?? null;
  }

  /** What the object is told. Its handler does not see the alarm that it runs for. */
  get visibleTime(): number | null {
    return this.#setting === this.#running ? null : this.time;
  }

  set(time: number | null): void {
    this.#setting?.cancel();
    this.#setting = time === null ? null : { time, retryCount: 0, isDue: false, cancel: () => {} };
    if (this.#setting !== null) this.#fireAfter(this.#setting, this.#setting.time - this.#world.timeline.now);
  }

  lose(): void {
    this.wasLost ||= this.#setting !== null;
    this.set(null);
  }

  #fireAfter(setting: Setting, millis: number): void {
    const { faults, random, timeline } = this.#world;
    const lateness = random.chance(faults.lateAlarm) ? random.below(20_000) : 0;
    setting.cancel = timeline.after(Math.max(0, millis) + lateness, () => {
      setting.isDue = true;
      this.#fireIfDue();
    });
  }

  #fireIfDue(): void {
    const setting = this.#setting;
    if (this.#running !== null || !setting?.isDue) return;
    setting.isDue = false;
    this.#running = setting;
    const { promise, resolve } = Promise.withResolvers<boolean>();
    const cancel = this.#world.timeline.after(LONGEST_HANDLER_MS, () => resolve(false));
    this.#handler({ retryCount: setting.retryCount, isRetry: setting.retryCount > 0 }).then(
      () => resolve(true),
      () => resolve(false),
    );
    promise.then((succeeded) => {
      cancel();
      this.#running = null;
      if (this.#setting === setting) this.#finish(setting, succeeded);
      else this.#fireIfDue();
    });
  }

  #finish(setting: Setting, succeeded: boolean): void {
    const { faults, random } = this.#world;
    if (succeeded && random.chance(faults.repeatedAlarm)) this.#fireAfter(setting, FIRST_RETRY_MS);
    else if (succeeded) this.#setting = null;
    else if (setting.retryCount === RETRIES) this.lose();
    else this.#fireAfter(setting, FIRST_RETRY_MS * 2 ** setting.retryCount++);
  }
}
