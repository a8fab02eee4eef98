// Variance and standard deviation, from exact sums of the values and of their squares.
import { asDecimal } from "../../core/types/coercion.ts";
import { divideRounded } from "../../core/types/decimal.ts";
import { isFloating } from "../../core/types/sql-type.ts";
import { addExact, type Exact, exact, multiplyExact } from "../../core/types/value.ts";
import type { AggregateContext, AggregateFunction, Aggregator } from "./aggregate.ts";
import { type Expansion, grow, growByProduct, negated, rounded } from "./expansion.ts";
import { meanType, resultChecker } from "./sums.ts";

interface VarianceKind {
  /** Bessel's correction, which is subtracted from the count: 1 for a sample and 0 for a population. */
  readonly correction: number;
  /** Whether to take the square root, which gives the standard deviation. */
  readonly root: boolean;
}

/** Rounded down, by Newton's method. */
function squareRoot(value: bigint): bigint {
  let root = BigInt(Math.ceil(Math.sqrt(Number(value)) * (1 + 2 ** -40))) + 1n;
  while (root * root > value) root = (root + value / root) / 2n;
  return root;
}

function exactVariance(
  context: AggregateContext,
  { correction, root }: VarianceKind,
): Aggregator<[count: number, sum: Exact, squares: Exact]> {
  const check = resultChecker(context);
  const inputScale = asDecimal(context.args[0].type).scale;
  const toResultScale = 10n ** BigInt(asDecimal(context.type).scale - inputScale);
  const unit = 10n ** BigInt(inputScale);
  return {
    create: () => [0, 0, 0],
    add([count, sum, squares], value: Exact, weight) {
      const weighted = multiplyExact(value, weight);
      return [count + weight, addExact(sum, weighted), addExact(squares, multiplyExact(weighted, value))];
    },
    merge: (a, b) => [a[0] + b[0], addExact(a[1], b[1]), addExact(a[2], b[2])],
    negate: ([count, sum, squares]) => [-count, multiplyExact(sum, -1), multiplyExact(squares, -1)],
    result(accumulator) {
      if (accumulator[0] <= correction) return null;
      const [count, sum, squares] = accumulator.map(BigInt);
      const degreesOfFreedom = count - BigInt(correction);
      if (context.type.kind !== "DECIMAL") {
        const variance = (count * squares - sum * sum) / (count * degreesOfFreedom);
        return check(exact(root ? squareRoot(variance) : variance));
      }
      const numerator = (count * squares - sum * sum) * toResultScale;
      if (!root) return check(divideRounded(exact(numerator), exact(count * degreesOfFreedom * unit)));
      // Twice the root, plus one and halved, is the root rounded half up.
      return check(exact((squareRoot((4n * numerator * toResultScale) / (count * degreesOfFreedom)) + 1n) / 2n));
    },
  };
}

/** The square of a larger value could overflow. Such values, and NaN, are only counted, and make the result NaN. */
const LARGEST = 2 ** 450;

type FloatVariance = [count: number, outOfRange: number, sum: Expansion, squares: Expansion];

// The positions in that tuple.
const COUNT = 0;
const OUT_OF_RANGE = 1;
const SUM = 2;
const SQUARES = 3;

function floatVariance(context: AggregateContext, { correction, root }: VarianceKind): Aggregator<FloatVariance> {
  const check = resultChecker(context);
  return {
    create: () => [0, 0, [], []],
    add(accumulator, value: number, weight) {
      accumulator[COUNT] += weight;
      if (Math.abs(value) < LARGEST) {
        const square: Expansion = [];
        growByProduct(square, value, value);
        growByProduct(accumulator[SUM], value, weight);
        for (const part of square) growByProduct(accumulator[SQUARES], part, weight);
      } else accumulator[OUT_OF_RANGE] += weight;
      return accumulator;
    },
    merge(accumulator, other) {
      for (const i of [COUNT, OUT_OF_RANGE] as const) accumulator[i] += other[i];
      for (const i of [SUM, SQUARES] as const) for (const part of other[i]) grow(accumulator[i], part);
      return accumulator;
    },
    negate: ([count, outOfRange, sum, squares]) => [-count, -outOfRange, negated(sum), negated(squares)],
    result([count, outOfRange, sum, squares]) {
      if (count <= correction) return null;
      if (outOfRange > 0) return Number.NaN;
      const numerator: Expansion = [];
      for (const part of squares) growByProduct(numerator, part, count);
      for (const a of sum) for (const b of sum) growByProduct(numerator, a, -b);
      const variance = Math.max(rounded(numerator), 0) / (count * (count - correction));
      return check(root ? Math.sqrt(variance) : variance);
    },
  };
}

function entry(name: string, aliases: readonly string[], summary: string, kind: VarianceKind): AggregateFunction {
  return {
    name,
    aliases,
    usage: `${name}(number)`,
    summary: `${summary} Its type is that of AVG.`,
    resolve: meanType,
    compile: (context) => (isFloating(context.type) ? floatVariance(context, kind) : exactVariance(context, kind)),
  };
}

export const VARIANCES: readonly AggregateFunction[] = [
  entry("VAR_POP", [], "The variance of a population.", { correction: 0, root: false }),
  entry("VAR_SAMP", ["VARIANCE"], "The variance of a sample.", { correction: 1, root: false }),
  entry("STDDEV_POP", [], "The standard deviation of a population.", { correction: 0, root: true }),
  entry("STDDEV_SAMP", ["STDDEV"], "The standard deviation of a sample.", { correction: 1, root: true }),
];
