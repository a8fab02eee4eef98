// The key ranges of a group for which memory holds every live entry: flat, rising pairs of (from, to).
import { END } from "../../../engine/core/state.ts";

export type Coverage = readonly string[];

export const NOTHING: Coverage = [];
export const EVERYTHING: Coverage = ["", END];

const MAX_RANGES = 8;

/** How far up from a key the coverage goes without a gap: the key itself if it is not covered. */
export function coveredAbove(coverage: Coverage, key: string): string {
  for (let i = 0; i < coverage.length && coverage[i] <= key; i += 2) if (key < coverage[i + 1]) return coverage[i + 1];
  return key;
}

/** How far down from an exclusive bound it goes without a gap. */
export function coveredBelow(coverage: Coverage, bound: string): string {
  for (let i = 0; i < coverage.length && coverage[i] < bound; i += 2) if (bound <= coverage[i + 1]) return coverage[i];
  return bound;
}

export function withRange(coverage: Coverage, from: string, to: string): Coverage {
  const before: string[] = [];
  const after: string[] = [];
  let low = from;
  let high = to;
  for (let i = 0; i < coverage.length; i += 2) {
    if (coverage[i + 1] < from) before.push(coverage[i], coverage[i + 1]);
    else if (coverage[i] > to) after.push(coverage[i], coverage[i + 1]);
    else {
      if (coverage[i] < low) low = coverage[i];
      if (coverage[i + 1] > high) high = coverage[i + 1];
    }
  }
  if (low === "" && high === END) return EVERYTHING;
  // The two ends are the likeliest to be read again.
  if (before.length + after.length >= 2 * MAX_RANGES) return [...before.slice(0, 2), low, high, ...after.slice(-2)];
  return [...before, low, high, ...after];
}
