// What a table does when nothing is sent to it: it says that it is idle, and its watermark follows the clock.
import { FINAL_WATERMARK, NO_WATERMARK } from "../../engine/core/segment/segment.ts";
import type { Appender } from "./appender.ts";

export interface Activity {
  /** When the last row came or the watermark was last moved by hand, and the watermark then. */
  readonly at: number;
  readonly watermark: number;
}

export interface SilenceOptions {
  readonly idleAdvance: number | null;
  readonly idleTimeout: number | null;
}

/** When `applySilence` next has something to do, or Infinity. */
export function nextSilence(
  options: SilenceOptions,
  last: Activity,
  log: { idle: boolean; watermark: number },
): number {
  const { idleAdvance, idleTimeout } = options;
  if (log.watermark === FINAL_WATERMARK) return Number.POSITIVE_INFINITY;
  const timeout = idleTimeout === null || log.idle ? Number.POSITIVE_INFINITY : last.at + idleTimeout;
  if (idleAdvance === null || last.watermark === NO_WATERMARK) return timeout;
  // Each move is billed, so they thin out: every second at first, and every minute after ten minutes.
  const moved = log.watermark - last.watermark;
  return Math.min(timeout, last.at + idleAdvance + moved + Math.min(Math.max(moved / 10, 1000), 60_000));
}

export function applySilence(options: SilenceOptions, last: Activity, now: number, appender: Appender): void {
  const { idleAdvance, idleTimeout } = options;
  if (idleTimeout !== null && now >= last.at + idleTimeout) appender.setIdle(true);
  if (idleAdvance !== null && last.watermark !== NO_WATERMARK) {
    appender.advance(last.watermark + now - last.at - idleAdvance);
  }
}
