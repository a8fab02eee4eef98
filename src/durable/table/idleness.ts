// What a table does when nothing is sent to it. After `scan.watermark.idle-timeout` it says that it is idle, so that it
// holds back no query's watermark. After `watermark.idle-advance` its own watermark follows the clock.

import { FINAL_WATERMARK, NO_WATERMARK } from "../../engine/core/segment/segment.ts";
import type { TableOptions } from "../../engine/plan/options.ts";
import { NEVER } from "../platform/clock.ts";
import type { Changelog } from "../relation/changelog.ts";
import type { Appender } from "./appender.ts";

export interface Activity {
  /** When the last row came or the watermark was last moved by hand. */
  readonly at: number;
  /** The watermark then. */
  readonly watermark: number;
}

export type IdlenessOptions = Pick<TableOptions, "idleAdvance" | "idleTimeout">;

const SHORTEST_INTERVAL_MS = 1000;
const LONGEST_INTERVAL_MS = 60_000;

/** When `applyIdleness` next has something to do. */
export function nextIdlenessCheck(options: IdlenessOptions, last: Activity, log: Changelog): number {
  const { idleAdvance, idleTimeout } = options;
  if (log.watermark === FINAL_WATERMARK) return NEVER;
  const becomesIdle = idleTimeout === null || log.idle ? NEVER : last.at + idleTimeout;
  if (idleAdvance === null || last.watermark === NO_WATERMARK) return becomesIdle;
  // Each advance is billed, so the interval grows with the quiet: from a second to a minute after ten minutes.
  const advanced = log.watermark - last.watermark;
  const interval = Math.min(Math.max(advanced / 10, SHORTEST_INTERVAL_MS), LONGEST_INTERVAL_MS);
  return Math.min(becomesIdle, last.at + idleAdvance + advanced + interval);
}

export function applyIdleness(options: IdlenessOptions, last: Activity, now: number, appender: Appender): void {
  const { idleAdvance, idleTimeout } = options;
  if (idleTimeout !== null && now >= last.at + idleTimeout) appender.setIdle(true);
  if (idleAdvance !== null && last.watermark !== NO_WATERMARK) {
    appender.advance(last.watermark + now - last.at - idleAdvance);
  }
}
