import type { WindowClock } from "../../core/schema.ts";
import { DAY_MS } from "../../core/types/calendar.ts";
import { type TimeZone, timeZone, UTC } from "../../core/types/time-zone.ts";

/** Relates a window's bounds, which are read off a wall clock, to the instants that watermarks count. */
export class WindowTime {
  readonly #zone: TimeZone;
  #lastEnd = Number.NaN;
  #lastClose = 0;

  constructor({ zone }: WindowClock) {
    this.#zone = timeZone(zone ?? "UTC") ?? UTC;
  }

  local(instant: number): number {
    return this.#zone.toLocal(instant);
  }

  /** `window_time`. */
  time(end: number): number {
    return this.#zone.toInstant(end - 1);
  }

  /** The watermark at which the window fires: when the clock has shown its last millisecond for the last time. */
  closes(end: number): number {
    if (end !== this.#lastEnd) {
      this.#lastClose = this.#zone.isFixed ? this.time(end) : this.#lastShowing(end - 1);
      this.#lastEnd = end;
    }
    return this.#lastClose;
  }

  #lastShowing(local: number): number {
    const zone = this.#zone;
    const first = zone.toInstant(local);
    const again = local - (zone.toLocal(first + DAY_MS) - (first + DAY_MS));
    if (zone.toLocal(first) === local) return zone.toLocal(again) === local ? again : first;
    // The clock skipped that time, so the window closes at the jump.
    let [before, after] = [first - DAY_MS, first];
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      if (zone.toLocal(middle) > local) after = middle;
      else before = middle;
    }
    return after;
  }
}
