// Error messages that several functions share, and the checks that keep a result within the size limit.
import { LIMITS } from "../core/limits.ts";
import { ELEMENTS, sizeOf } from "../core/size.ts";
import { codePointSlice } from "../core/types/code-points.ts";
import { type SqlType, typeName } from "../core/types/sql-type.ts";
import type { Value } from "../core/types/value.ts";
import type { Environment } from "./scalar.ts";

export const DIVISION_BY_ZERO = "Division by zero.";
export const OUTSIDE_CALENDAR = "The result is outside the years 1 to 9999.";
export const TOO_LONG = `The result is longer than ${LIMITS.valueLength} characters or elements.`;
export const TOO_LARGE = `The values computed from this row take over ${LIMITS.computedBytes / 2 ** 20} MB. Compute fewer long values at once.`;

export function overflow(type: SqlType): string {
  return `Numeric overflow: the result does not fit ${typeName(type)}.`;
}

/** A user's text within a message, cut short if it is long. */
export function quoted(text: string): string {
  return `'${text.length > 80 ? `${codePointSlice(text, 0, 80)}…` : text}'`;
}

/** Fails on a result that is too large. Any function that can grow a value needs it, since nested calls compound. */
export function bounded<T extends Value>(value: T, env: Environment): T | null {
  return sizeOf(value, ELEMENTS, LIMITS.valueLength) > LIMITS.valueLength ? env.fail(TOO_LONG) : value;
}

/** Joins strings, unless the result would be too long. */
export function joined(parts: readonly string[], separator: string, env: Environment): string | null {
  const length = parts.reduce((sum, part) => sum + part.length + separator.length, -separator.length);
  return length > LIMITS.valueLength ? env.fail(TOO_LONG) : parts.join(separator);
}
