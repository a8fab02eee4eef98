const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(|ms|millis?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** Milliseconds of a duration as Flink's options write it, such as `5 s` or `2h`. Undefined when it is none. */
export function parseDuration(text: string): number | undefined {
  const match = /^(\d{1,15})\s*([a-z]*)$/.exec(text.trim().toLowerCase());
  const unit = match && UNITS.find(([names]) => names.test(match[2]));
  const millis = unit ? Number(match[1]) * unit[1] : Number.NaN;
  return millis < 1e15 ? millis : undefined;
}
