// One column's values as one line of a segment. The line is what `pack` gives, except that times are delta-encoded.
import { pack, unpack } from "../pack.ts";
import type { Value } from "../types/value.ts";

/** Starts a delta-encoded line: whole numbers, each given as its difference from the one before. */
const DELTA_PREFIX = "+";
/** V8 writes and parses integers of this size, such as times in milliseconds, as doubles: several times slower. */
const LARGE = 2 ** 30;
const MIN_JOINED_STRINGS = 8;

function hasSmallDeltas(values: readonly Value[]): boolean {
  const [first] = values;
  if (typeof first !== "number" || !Number.isSafeInteger(first) || Math.abs(first) < LARGE) return false;
  return values.every((value) => Number.isSafeInteger(value) && Math.abs((value as number) - first) < LARGE / 2);
}

/** The first number is kept apart, so that V8 holds the deltas as an array of small integers. */
function deltasOf(values: readonly number[]): [first: number, deltas: number[]] {
  const deltas = [0];
  for (let i = 1; i < values.length; i++) deltas.push((values[i] - values[i - 1]) | 0);
  return [values[0], deltas];
}

/**
 * A faster `pack` for strings, or null if one needs an escape. A string that was sliced from a request body is slow in
 * V8's JSON.stringify, which copies it one character at a time.
 */
function joinedStrings(values: readonly Value[]): string | null {
  if (values.length < MIN_JOINED_STRINGS || !values.every((value) => typeof value === "string")) return null;
  const joined = values.join('","');
  return JSON.stringify(joined).length === joined.length + 2 * values.length ? `["${joined}"]` : null;
}

export function writeLine(values: Value[]): string {
  if (hasSmallDeltas(values)) return DELTA_PREFIX + JSON.stringify(deltasOf(values as number[]));
  return joinedStrings(values) ?? pack(values);
}

export function readLine(line: string): Value[] {
  if (!line.startsWith(DELTA_PREFIX)) return unpack(line) as Value[];
  const [first, values] = JSON.parse(line.slice(1)) as ReturnType<typeof deltasOf>;
  values[0] = first;
  for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
  return values;
}
