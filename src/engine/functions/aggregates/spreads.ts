// Variance and standard deviation, from exact sums of the values and of their squares.
import { asDecimal } from "../../core/types/coercion.ts";
import { divideRounded } from "../../core/types/decimal.ts";
import { isFloating } from "../../core/types/sql-type.ts";
import { addExact, type Exact, exact, multiplyExact } from "../../core/types/value.ts";
import type { AggregateFunction, AggregateUse, Aggregator } from "./aggregate.ts";
import { type Expansion, grow, growByProduct, rounded } from "./expansion.ts";
import { checked, meanType } from "./sums.ts";

interface Spread {
  /** 1 for a sample and 0 for a population. */
  readonly lost: number;
  readonly root: boolean;
}

function squareRoot(value: bigint): bigint {
  let root = BigInt(Math.ceil(Math.sqrt(Number(value)) * (1 + 2 ** -40))) + 1n;
  while (root * root > value) root = (root + value / root) / 2n;
  return root;
}

function exactSpread(
  use: AggregateUse,
  { lost, root }: Spread,
): Aggregator<[count: number, sum: Exact, squares: Exact]> {
  const check = checked(use);
  const gained = 10n ** BigInt(asDecimal(use.type).scale - asDecimal(use.args[0].type).scale);
  const unit = 10n ** BigInt(asDecimal(use.args[0].type).scale);
  return {
    create: () => [0, 0, 0],
    add([count, sum, squares], value: Exact, weight) {
      const weighted = multiplyExact(value, weight);
      return [count + weight, addExact(sum, weighted), addExact(squares, multiplyExact(weighted, value))];
    },
    merge: (a, b) => [a[0] + b[0], addExact(a[1], b[1]), addExact(a[2], b[2])],
    result(totals) {
      if (totals[0] <= lost) return null;
      const [count, sum, squares] = totals.map(BigInt);
      const freedom = count - BigInt(lost);
      if (use.type.kind !== "DECIMAL") {
        const variance = (count * squares - sum * sum) / (count * freedom);
        return check(exact(root ? squareRoot(variance) : variance));
      }
      const spread = (count * squares - sum * sum) * gained;
      if (!root) return check(divideRounded(exact(spread), exact(count * freedom * unit)));
      return check(exact((squareRoot((4n * spread * gained) / (count * freedom)) + 1n) / 2n));
    },
  };
}

/** The square of a larger value could overflow. */
const LARGEST = 2 ** 450;

function floatSpread(
  use: AggregateUse,
  { lost, root }: Spread,
): Aggregator<[count: number, unfit: number, sum: Expansion, squares: Expansion]> {
  const check = checked(use);
  return {
    create: () => [0, 0, [], []],
    add(totals, value: number, weight) {
      totals[0] += weight;
      if (Math.abs(value) < LARGEST) {
        const square: Expansion = [];
        growByProduct(square, value, value);
        growByProduct(totals[2], value, weight);
        for (const part of square) growByProduct(totals[3], part, weight);
      } else totals[1] += weight;
      return totals;
    },
    merge(totals, other) {
      for (const i of [0, 1] as const) totals[i] += other[i];
      for (const i of [2, 3] as const) for (const part of other[i]) grow(totals[i], part);
      return totals;
    },
    result([count, unfit, sum, squares]) {
      if (count <= lost || unfit > 0) return count <= lost ? null : Number.NaN;
      const spread: Expansion = [];
      for (const part of squares) growByProduct(spread, part, count);
      for (const a of sum) for (const b of sum) growByProduct(spread, a, -b);
      const variance = Math.max(rounded(spread), 0) / (count * (count - lost));
      return check(root ? Math.sqrt(variance) : variance);
    },
  };
}

function entry(name: string, aliases: readonly string[], summary: string, spread: Spread): AggregateFunction {
  return {
    name,
    aliases,
    usage: `${name}(number)`,
    summary: `${summary} Its type is that of AVG.`,
    resolve: meanType,
    compile: (use) => (isFloating(use.type) ? floatSpread(use, spread) : exactSpread(use, spread)),
  };
}

export const SPREADS: readonly AggregateFunction[] = [
  entry("VAR_POP", [], "The variance of a population.", { lost: 0, root: false }),
  entry("VAR_SAMP", ["VARIANCE"], "The variance of a sample.", { lost: 1, root: false }),
  entry("STDDEV_POP", [], "The standard deviation of a population.", { lost: 0, root: true }),
  entry("STDDEV_SAMP", ["STDDEV"], "The standard deviation of a sample.", { lost: 1, root: true }),
];
