// The key ranges of a group in which memory holds every live entry, so that a read there need not go to disk.
import { END } from "../../../engine/core/state.ts";

/** Flat, rising pairs of (from, to), where `to` is exclusive. */
export type CachedRanges = readonly string[];

export const NONE_CACHED: CachedRanges = [];
export const ALL_CACHED: CachedRanges = ["", END];

const MAX_RANGES = 8;

/** The end of the range that holds the key, or the key itself if none does. */
export function cachedUpTo(ranges: CachedRanges, key: string): string {
  for (let i = 0; i < ranges.length && ranges[i] <= key; i += 2) if (key < ranges[i + 1]) return ranges[i + 1];
  return key;
}

/** The start of the range that reaches up to an exclusive bound, or the bound itself if none does. */
export function cachedDownTo(ranges: CachedRanges, bound: string): string {
  for (let i = 0; i < ranges.length && ranges[i] < bound; i += 2) if (bound <= ranges[i + 1]) return ranges[i];
  return bound;
}

/** Adds a range, and joins it with those that it touches. */
export function withRange(ranges: CachedRanges, from: string, to: string): CachedRanges {
  const before: string[] = [];
  const after: string[] = [];
  let low = from;
  let high = to;
  for (let i = 0; i < ranges.length; i += 2) {
    if (ranges[i + 1] < from) before.push(ranges[i], ranges[i + 1]);
    else if (ranges[i] > to) after.push(ranges[i], ranges[i + 1]);
    else {
      if (ranges[i] < low) low = ranges[i];
      if (ranges[i + 1] > high) high = ranges[i + 1];
    }
  }
  if (low === "" && high === END) return ALL_CACHED;
  // Of too many ranges, keep the new one and the outermost two, since a group is mostly read from its ends.
  if (before.length + after.length >= 2 * MAX_RANGES) return [...before.slice(0, 2), low, high, ...after.slice(-2)];
  return [...before, low, high, ...after];
}
