// Exact sums of doubles, held as a few doubles that do not overlap, smallest first. See Shewchuk, "Adaptive Precision
// Floating-Point Arithmetic" (1997). Nothing is rounded away, so retracting a value restores the sum exactly.
export type Expansion = number[];

/** Adds a value, in place. */
export function grow(parts: Expansion, value: number): void {
  let carry = value;
  let kept = 0;
  for (let i = 0; i < parts.length; i++) {
    const sum = carry + parts[i];
    const share = sum - carry;
    const lost = carry - (sum - share) + (parts[i] - share);
    if (lost !== 0) parts[kept++] = lost;
    carry = sum;
  }
  if (carry !== 0) parts[kept++] = carry;
  parts.length = kept;
}

export function negated(parts: Expansion): Expansion {
  return parts.map((part) => -part);
}

/** The upper 26 bits of the mantissa (Dekker's split). The product of two such halves is exact. */
function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1);
  return spread - (spread - value);
}

/** Adds a × b. Both are below 2^996. */
export function growByProduct(parts: Expansion, a: number, b: number): void {
  if (Math.abs(b) === 1) {
    grow(parts, a * b);
    return;
  }
  const highA = upperHalf(a);
  const highB = upperHalf(b);
  const lowA = a - highA;
  const lowB = b - highB;
  const product = a * b;
  grow(parts, lowA * lowB - (product - highA * highB - lowA * highB - highA * lowB));
  grow(parts, product);
}

/** The nearest double. It depends on the sum alone, and not on how the parts happen to divide it. */
export function rounded(parts: Expansion): number {
  let i = parts.length;
  let sum = 0;
  let lost = 0;
  while (i > 0 && lost === 0) {
    const before = sum;
    const part = parts[--i];
    sum += part;
    lost = part - (sum - before);
  }
  // What was lost may be exactly half a unit, and then the smaller parts decide.
  const breaksTie = i > 0 && Math.sign(parts[i - 1]) === Math.sign(lost) && sum + 2 * lost - sum === 2 * lost;
  return breaksTie ? sum + 2 * lost : sum;
}
