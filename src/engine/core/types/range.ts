// The values that a type can hold. Whatever computes a number or a time checks it here, so nothing wraps.
import { DAY_MS, FIRST_DAY, LAST_DAY } from "./calendar.ts";
import { asDecimal } from "./coercion.ts";
import { powerOfTen } from "./decimal.ts";
import type { SqlType } from "./sql-type.ts";
import { addExact, type Exact, exact } from "./value.ts";

const BITS: Partial<Record<SqlType["kind"], bigint>> = { TINYINT: 7n, SMALLINT: 15n, INT: 31n, BIGINT: 63n };

/** The bounds of an integer type, or of a decimal type's unscaled values. */
export function rangeOf(type: SqlType): [least: Exact, greatest: Exact] {
  const bits = BITS[type.kind];
  const greatest = addExact(bits ? exact(2n ** bits) : powerOfTen(asDecimal(type).precision), -1);
  return [addExact(-greatest, bits ? -1 : 0), greatest];
}

/** Tests whether a value fits the type. The bounds are kept as doubles too, so no number is compared with a bigint. */
export function rangeTest(type: SqlType): (value: Exact) => boolean {
  const [least, greatest] = rangeOf(type);
  const [low, high] = [Number(least), Number(greatest)];
  return (value) => (typeof value === "number" ? value >= low && value <= high : value >= least && value <= greatest);
}

/** Whether a time, in milliseconds since 1970, is within the years 1 to 9999. */
export function isInCalendar(millis: number): boolean {
  return millis >= FIRST_DAY * DAY_MS && millis < (LAST_DAY + 1) * DAY_MS;
}
