// Order and equality of values, in agreement with ../key.ts: NaN equals itself and is the greatest number,
// and inside an array, a row or a map, NULL equals NULL and sorts first.
import { valueEncoder } from "../key.ts";
import { compareCodePoints } from "./code-points.ts";
import { isNested } from "./coercion.ts";
import { isFloating, isString, type SqlType } from "./sql-type.ts";
import type { Row, Value } from "./value.ts";

/** Negative when a < b, zero when they are equal, and positive when a > b. Neither value is NULL. */
export type Comparator = (a: Value, b: Value) => number;

function compareNatively(a: number | string, b: number | string): number {
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

function compareFloats(a: number, b: number): number {
  if (a < b) return -1;
  return a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

/** Whether JavaScript's own `<` is right for the type. */
export function ordersNatively(type: SqlType): boolean {
  return !isString(type) && !isFloating(type) && !isNested(type);
}

// The casts hold because values have the form that their type prescribes.
export function comparator(type: SqlType): Comparator {
  if (isString(type)) return compareCodePoints as Comparator;
  if (isFloating(type)) return compareFloats as Comparator;
  if (!isNested(type)) return compareNatively as Comparator;
  const encode = valueEncoder(type);
  return (a, b) => compareNatively(encode(a), encode(b));
}

/** Maps a value to its key in a Set or a Map, so that equal values have one key. */
export function identity(type: SqlType): (value: Value) => Value {
  return isNested(type) ? valueEncoder(type) : (value) => value;
}

/** Equality in which NULL equals NULL. */
export function equality(type: SqlType): (a: Value, b: Value) => boolean {
  if (isFloating(type)) return (a, b) => a === b || Object.is(a, b);
  if (!isNested(type)) return (a, b) => a === b;
  const encode = valueEncoder(type);
  return (a, b) => encode(a) === encode(b);
}

/** The same for one value against many. It encodes that value once, since it may be far larger than they are. */
export function equalityWith(type: SqlType): (sought: Value) => (value: Value) => boolean {
  const identify = identity(type);
  return (sought) => {
    const key = identify(sought);
    return Number.isNaN(key) ? Number.isNaN : (value) => identify(value) === key;
  };
}

/** Makes a MAP of entries. Of those with equal keys, the last one counts. */
export function mapBuilder(keyType: SqlType): (entries: readonly Row[]) => Row[] {
  const identify = identity(keyType);
  return (entries) => [...new Map(entries.map((entry) => [identify(entry[0]), entry])).values()];
}

/** Picks the greater of two values, or with a `sign` of -1 the lesser. A NULL is passed over. */
export function betterOf(type: SqlType, sign: number): (best: Value, value: Value) => Value {
  const compare = comparator(type);
  return (best, value) => (best === null || (value !== null && sign * compare(value, best) > 0) ? value : best);
}
