// Every scalar function and operator. To add one, add an entry to its family's file in scalars/.
import { define, type ScalarDefinition } from "./define.ts";
import type { ScalarFunction } from "./scalar.ts";
import { ARITHMETIC } from "./scalars/arithmetic.ts";
import { ARRAYS } from "./scalars/array.ts";
import { CLOCK } from "./scalars/clock.ts";
import { COLLECTION } from "./scalars/collection.ts";
import { COMPARISON } from "./scalars/comparison.ts";
import { CONDITIONAL } from "./scalars/conditional.ts";
import { CONVERSION } from "./scalars/conversion.ts";
import { ENCODING } from "./scalars/encoding.ts";
import { JSON_BUILDING, NESTED_JSON } from "./scalars/json-building.ts";
import { JSON_QUERYING } from "./scalars/json-query.ts";
import { LOGIC } from "./scalars/logic.ts";
import { MATH } from "./scalars/math.ts";
import { PATTERN } from "./scalars/pattern.ts";
import { ROUNDING } from "./scalars/rounding.ts";
import { STRINGS } from "./scalars/string.ts";
import { STRING_BUILDING } from "./scalars/string-building.ts";
import { TIME_CONVERSION } from "./scalars/time-conversion.ts";
import { TIME_PARTS } from "./scalars/time-parts.ts";

/** Keyed by the headings of docs/functions.md, which is generated from the entries. */
export const SCALAR_FAMILIES: Readonly<Record<string, readonly ScalarDefinition[]>> = {
  Comparison: COMPARISON,
  Logic: LOGIC,
  Conditional: CONDITIONAL,
  Conversion: CONVERSION,
  Arithmetic: ARITHMETIC,
  Mathematics: [...ROUNDING, ...MATH],
  Strings: [...STRINGS, ...STRING_BUILDING],
  "Encodings and hashes": ENCODING,
  "Pattern matching": PATTERN,
  "Dates and times": [...TIME_PARTS, ...TIME_CONVERSION],
  Clock: CLOCK,
  JSON: [...JSON_QUERYING, ...JSON_BUILDING],
  "Arrays, maps and rows": [...COLLECTION, ...ARRAYS],
};

export const SCALAR_FUNCTIONS: readonly ScalarFunction[] = [...Object.values(SCALAR_FAMILIES).flat(), NESTED_JSON].map(
  define,
);

const BY_NAME = new Map(
  SCALAR_FUNCTIONS.flatMap((entry) => [entry.name, ...(entry.aliases ?? [])].map((name) => [name, entry] as const)),
);

/** By its upper-case name or one of its aliases. */
export function scalarFunction(name: string): ScalarFunction | undefined {
  return BY_NAME.get(name);
}
