// Durations in options, written as in Flink.

const UNITS: readonly (readonly [names: RegExp, millis: number])[] = [
  [/^(|ms|millis?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** The milliseconds in a text such as `5 s` or `2h`. Undefined when the text is not a duration. */
export function parseDuration(text: string): number | undefined {
  const match = /^(\d{1,15})\s*([a-z]*)$/.exec(text.trim().toLowerCase());
  if (match === null) return undefined;
  const [, count, unit] = match;
  const unitMillis = UNITS.find(([names]) => names.test(unit))?.[1];
  if (unitMillis === undefined) return undefined;
  const millis = Number(count) * unitMillis;
  return millis < 1e15 ? millis : undefined;
}
