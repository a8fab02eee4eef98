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

  toLocal(instant: number): number {
    return this.#zone.toLocal(instant);
  }

  /** `window_time`: the window's last millisecond, as an instant. */
  windowTime(end: number): number {
    return this.#zone.toInstant(end - 1);
  }

  /** The watermark at which the window fires: when the clock has shown its last millisecond for the last time. */
  closesAt(end: number): number {
    if (end !== this.#lastEnd) {
      this.#lastClose = this.#zone.isFixed ? this.windowTime(end) : this.#lastShowing(end - 1);
      this.#lastEnd = end;
    }
    return this.#lastClose;
  }

  /** The last instant at which the zone's clock shows this time. When it is set back, it shows a time twice. */
  #lastShowing(local: number): number {
    const zone = this.#zone;
    const first = zone.toInstant(local);
    const nextDay = first + DAY_MS;
    const nextDayOffset = zone.toLocal(nextDay) - nextDay;
    const again = local - nextDayOffset;
    if (zone.toLocal(first) === local) return zone.toLocal(again) === local ? again : first;
    // The clock skipped that time, so the window closes at the jump.
    let before = first - DAY_MS;
    let after = first;
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      if (zone.toLocal(middle) > local) after = middle;
      else before = middle;
    }
    return after;
  }
}
