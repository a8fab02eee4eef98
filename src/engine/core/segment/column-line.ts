// The values of one column as one line: packed, with quicker ways for times and for plain strings.

import { pack, unpack } from "../pack.ts";
import type { Value } from "../types/value.ts";

/** Starts a line of whole numbers, each given as its difference from the one before. */
const STEPS = "+";
/** V8 writes and parses integers from here on as doubles, several times slower. Times in milliseconds are such. */
const LARGE = 2 ** 30;
const MANY = 8;

function hasSmallSteps(values: readonly Value[]): boolean {
  const [first] = values;
  if (typeof first !== "number" || !Number.isSafeInteger(first) || Math.abs(first) < LARGE) return false;
  return values.every((value) => Number.isSafeInteger(value) && Math.abs((value as number) - first) < LARGE / 2);
}

/** The first number is kept apart, so that the others make an array of small integers. */
function stepsOf(values: readonly number[]): [first: number, steps: number[]] {
  const steps = [0];
  for (let i = 1; i < values.length; i++) steps.push((values[i] - values[i - 1]) | 0);
  return [values[0], steps];
}

/** What `pack` gives, unless a value needs an escape. V8 writes slices of a request one character at a time. */
function joinedStrings(values: readonly Value[]): string | null {
  if (values.length < MANY || !values.every((value) => typeof value === "string")) return null;
  const joined = values.join('","');
  return JSON.stringify(joined).length === joined.length + 2 * values.length ? `["${joined}"]` : null;
}

export function lineOf(values: Value[]): string {
  if (hasSmallSteps(values)) return STEPS + JSON.stringify(stepsOf(values as number[]));
  return joinedStrings(values) ?? pack(values);
}

export function readLine(line: string): Value[] {
  if (!line.startsWith(STEPS)) return unpack(line) as Value[];
  const [first, values] = JSON.parse(line.slice(1)) as ReturnType<typeof stepsOf>;
  values[0] = first;
  for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
  return values;
}
