// How SQL values and rows are held in JavaScript, and arithmetic on whole numbers of any size.

/**
 * A whole number of any size: a `number` whenever it is a safe integer, and a `bigint` only otherwise.
 * Each value has one representation, so `===` and `<` are right as they are.
 */
export type Exact = number | bigint;

/**
 * The form of each SQL type's values. Values are never changed once they are in a row, and -0 counts as 0 everywhere.
 *
 *     integers                  Exact
 *     DECIMAL(p, s)             Exact: the value × 10^s
 *     FLOAT, DOUBLE             number; a FLOAT has been through Math.fround
 *     DATE                      days since 1970-01-01
 *     TIME                      milliseconds since midnight
 *     TIMESTAMP, TIMESTAMP_LTZ  Exact ticks since 1970: ms up to precision 3, µs up to 6, ns up to 9
 *     intervals                 months, or milliseconds
 *     ARRAY, ROW                the elements or fields
 *     MAP                       [key, value] pairs with distinct keys; their order does not count in comparisons
 */
export type Value = null | boolean | number | bigint | string | Value[];

export type Row = Value[];

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);

/** Makes a bigint an Exact, which is a number if it fits one. */
export function exact(value: bigint): Exact {
  return value >= -MAX_SAFE && value <= MAX_SAFE ? Number(value) : value;
}

export function addExact(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const sum = a + b;
    if (Number.isSafeInteger(sum)) return sum;
  }
  return exact(BigInt(a) + BigInt(b));
}

export function multiplyExact(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const product = a * b;
    if (Number.isSafeInteger(product)) return product + 0;
  }
  return exact(BigInt(a) * BigInt(b));
}

/** Identity of two values of one type, as stored: NULL equals NULL, and NaN equals NaN. */
export function sameValue(a: Value, b: Value): boolean {
  if (a === b) return true;
  if (!Array.isArray(a) || !Array.isArray(b)) return Number.isNaN(a) && Number.isNaN(b);
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!sameValue(a[i], b[i])) return false;
  return true;
}
