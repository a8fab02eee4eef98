// Calls every scalar function with awkward values of every type that it accepts.
import { expect, test } from "vitest";
import { DAY_MS, FIRST_DAY, LAST_DAY, millisOf } from "../../../src/engine/core/types/calendar.ts";
import { converter } from "../../../src/engine/core/types/cast.ts";
import { isExact, partsOf } from "../../../src/engine/core/types/coercion.ts";
import { isInCalendar, rangeTest } from "../../../src/engine/core/types/range.ts";
import {
  isFloating,
  isString,
  isTimestamp,
  NULL,
  type SqlType,
  typeName,
} from "../../../src/engine/core/types/sql-type.ts";
import { UTC } from "../../../src/engine/core/types/time-zone.ts";
import { exact, type Value } from "../../../src/engine/core/types/value.ts";
import { SCALAR_FUNCTIONS } from "../../../src/engine/functions/registry.ts";
import {
  ArgumentError,
  type CompiledArgument,
  type Resolution,
  type ScalarFunction,
} from "../../../src/engine/functions/scalar.ts";
import { parseType } from "../../../src/engine/sql/parser.ts";
import { Random } from "../../random.ts";

const WORDS = "DAY YEAR HOUR WEEK MILLISECOND EPOCH BOTH NULL ERROR DEFAULT CONDITIONAL VALUE UTC HOST";
const TEXTS = [
  "",
  " ",
  "a",
  "😀é",
  "%",
  "(",
  "\\",
  "1",
  "-1.5",
  "2024-02-29 10:00:00",
  "yyyy",
  "$",
  "$..*",
  '{"a":[1.50,null]}',
  "[1]",
];

const SAMPLES = Object.entries<Value[]>({
  BOOLEAN: [true, false],
  TINYINT: [-128, 0, 127],
  INT: [-(2 ** 31), -1, 0, 1, 2, 256, 2 ** 31 - 1],
  BIGINT: [-(2n ** 63n), 0, 3, 2n ** 63n - 1n],
  "DECIMAL(5, 2)": [-99_999, 0, 150],
  "DECIMAL(38, 38)": [1, 10n ** 38n - 1n],
  "DECIMAL(38, 0)": [1n - 10n ** 38n, 5],
  FLOAT: [0.5, Math.fround(3.4e38)],
  DOUBLE: [Number.NaN, Infinity, -Infinity, 0, -1.5, 5e-324, Number.MAX_VALUE],
  STRING: [...TEXTS, ...WORDS.split(" ")],
  DATE: [FIRST_DAY, 0, LAST_DAY],
  "TIME(3)": [0, DAY_MS - 1],
  "TIMESTAMP(3)": [FIRST_DAY * DAY_MS, -1, (LAST_DAY + 1) * DAY_MS - 1],
  "TIMESTAMP_LTZ(9)": [BigInt(FIRST_DAY * DAY_MS) * 1_000_000n, 1, BigInt((LAST_DAY + 1) * DAY_MS) * 1_000_000n - 1n],
  "INTERVAL DAY TO SECOND": [-DAY_MS, 1, Number.MAX_SAFE_INTEGER],
  "INTERVAL YEAR TO MONTH": [-13, 120_000],
  "ARRAY<INT>": [[], [1, null, 1]],
  "ARRAY<STRING>": [[null], ["b", "a"]],
  "MAP<STRING, INT>": [[], [["a", null]]],
  "ROW<x INT, y STRING>": [[1, null]],
}).map(([name, values]) => ({ type: parseType(name).type, values }));

const [STRINGS, INTS] = ["STRING", "INT"].map((name) => SAMPLES.filter(({ type }) => typeName(type) === name)[0]);

/** As types/value.ts lays down. */
function hasForm(value: Value, type: SqlType): boolean {
  if (value === null) return true;
  if (Array.isArray(value)) {
    const parts = partsOf(type);
    const fits = (items: Value): boolean =>
      Array.isArray(items) && parts.length === items.length && parts.every((part, i) => hasForm(items[i], part));
    return type.kind === "ARRAY"
      ? value.every((item) => hasForm(item, type.element))
      : type.kind === "MAP"
        ? value.every(fits)
        : fits(value);
  }
  if (typeof value === "string") return isString(type) && value.isWellFormed();
  if (typeof value === "boolean") return type.kind === "BOOLEAN";
  if (isFloating(type))
    return typeof value === "number" && (type.kind === "DOUBLE" || Object.is(Math.fround(value), value));
  if (typeof value === "number" ? !Number.isSafeInteger(value) : exact(value) !== value) return false;
  if (isExact(type)) return rangeTest(type)(value);
  if (isTimestamp(type)) return isInCalendar(millisOf(value, type.precision));
  if (type.kind === "TIME") return value >= 0 && value < DAY_MS;
  return type.kind === "DATE" ? isInCalendar(Number(value) * DAY_MS) : type.kind.startsWith("INTERVAL");
}

function draw(random: Random, count: number): CompiledArgument[] {
  const usual = random.pick([STRINGS, STRINGS, INTS, random.pick(SAMPLES)]);
  return Array.from({ length: count }, () => {
    const sample = random.chance(0.6)
      ? usual
      : random.pick([STRINGS, INTS, random.pick(SAMPLES), random.pick(SAMPLES)]);
    const value = random.chance(0.05) ? null : random.pick(sample.values);
    const type = value === null && random.chance(0.5) ? NULL : sample.type;
    return { type, constant: random.chance(0.5) ? value : undefined, evaluate: () => value };
  });
}

function resolved(
  entry: ScalarFunction,
  args: readonly CompiledArgument[],
  returning?: SqlType,
): Resolution | undefined {
  try {
    return entry.resolve(args, returning);
  } catch (error) {
    if (error instanceof ArgumentError) return undefined;
    throw error;
  }
}

function cast({ type, constant, evaluate }: CompiledArgument, to: SqlType): CompiledArgument {
  const own = evaluate([]);
  const value = own === null ? null : (converter(type, to, UTC)?.(own) ?? null);
  return { type: to, constant: constant === undefined ? undefined : value, evaluate: () => value };
}

test.for(SCALAR_FUNCTIONS)("$name never throws, and gives a value of its type", (entry) => {
  const random = new Random(1);
  const env = { timeZone: "America/New_York", now: 0, random: () => random.fraction(), fail: () => null };
  const counts = [0, 1, 2, 3, 4, 5, 6];
  let calls = 0;
  for (
    let attempt = 0;
    attempt < (calls === 0 ? 100_000 : 3000) && calls < (entry.name === "CAST" ? 2000 : 150);
    attempt++
  ) {
    const given = draw(random, random.pick(counts));
    const resolution = resolved(entry, given, random.chance(0.5) ? random.pick(SAMPLES).type : undefined);
    if (resolution === undefined) continue;
    calls++;
    counts.push(given.length);
    const args = given.map((arg, i) => cast(arg, resolution.casts?.[i] ?? arg.type));
    const value = entry.compile(args, resolution.type, env)([]);
    if (hasForm(value, resolution.type)) continue;
    const written = args.map((arg) => `${arg.evaluate([])} ${typeName(arg.type)}`);
    expect.fail(`(${written.join(", ")}) gives ${value}, which is no ${typeName(resolution.type)}`);
  }
  expect(calls).toBeGreaterThan(0);
});
