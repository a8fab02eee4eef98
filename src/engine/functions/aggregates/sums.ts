import { divideTruncated } from "../../core/types/cast.ts";
import { asDecimal, MAX_PRECISION } from "../../core/types/coercion.ts";
import { divideRounded, rescale } from "../../core/types/decimal.ts";
import { rangeTest } from "../../core/types/range.ts";
import { BIGINT, decimal, isFloating, isInteger, isNumeric, type SqlType } from "../../core/types/sql-type.ts";
import { addExact, type Exact, multiplyExact, type Value } from "../../core/types/value.ts";
import { overflow } from "../failures.ts";
import type { Argument } from "../scalar.ts";
import type { AggregateFunction, AggregateUse, Aggregator } from "./aggregate.ts";
import { type Expansion, grow, growByProduct, rounded } from "./expansion.ts";

export const COUNTER: Aggregator<number> = {
  create: () => 0,
  add: (count, _, weight) => count + weight,
  merge: (count, other) => count + other,
  result: (count) => count,
};

/** The type of the only argument, if it is a number. */
function numberType(args: readonly Argument[]): SqlType | undefined {
  return args.length === 1 && isNumeric(args[0].type) ? args[0].type : undefined;
}

export function meanType(args: readonly Argument[]): SqlType | undefined {
  const type = numberType(args);
  return type?.kind === "DECIMAL" ? decimal(MAX_PRECISION, Math.max(6, type.scale)) : type;
}

/** Gives a result that fits the call's type, and fails on any other. */
export function checked({ type, env }: AggregateUse): (value: Exact) => Value {
  if (isFloating(type)) return (value) => (type.kind === "FLOAT" ? Math.fround(Number(value)) : value);
  const fits = rangeTest(type);
  return (value) => (fits(value) ? value : env.fail(overflow(type)));
}

type Finish = (sum: Exact, count: number) => Value;

function plainSum(
  plus: (a: Exact, b: Exact) => Exact,
  times: (a: Exact, b: number) => Exact,
  finish: Finish,
): Aggregator<[number, Exact]> {
  return {
    create: () => [0, 0],
    add(total, value: Exact, weight) {
      total[0] += weight;
      total[1] = plus(total[1], weight === 1 ? value : times(value, weight));
      return total;
    },
    merge: ([count, sum], other) => [count + other[0], plus(sum, other[1])],
    result: ([count, sum]) => (count === 0 ? null : finish(sum, count)),
  };
}

/** Values this large are summed apart, scaled down by as much, so that no step on the way overflows. */
const HUGE = 2 ** 512;

type FloatSum = [count: number, nans: number, above: number, below: number, parts: Expansion, huge: Expansion];

function exactFloatSum(finish: Finish): Aggregator<FloatSum> {
  return {
    create: () => [0, 0, 0, 0, [], []],
    add(total, value: number, weight) {
      total[0] += weight;
      if (!Number.isFinite(value)) total[Number.isNaN(value) ? 1 : value > 0 ? 2 : 3] += weight;
      else if (Math.abs(value) < HUGE) growByProduct(total[4], value, weight);
      else growByProduct(total[5], value / HUGE, weight);
      return total;
    },
    merge(total, other) {
      for (const i of [0, 1, 2, 3] as const) total[i] += other[i];
      for (const i of [4, 5] as const) for (const part of other[i]) grow(total[i], part);
      return total;
    },
    result([count, nans, above, below, parts, huge]) {
      const special = (nans > 0 ? Number.NaN : 0) + (above > 0 ? Infinity : 0) - (below > 0 ? Infinity : 0);
      return count === 0 ? null : finish(special === 0 ? rounded(parts) + rounded(huge) * HUGE : special, count);
    },
  };
}

function summing(use: AggregateUse, finish: Finish): Aggregator {
  if (!isFloating(use.type)) return plainSum(addExact, multiplyExact, finish);
  if (use.retracts) return exactFloatSum(finish);
  return plainSum(
    (a, b) => Number(a) + Number(b),
    (a, b) => Number(a) * b,
    finish,
  );
}

export const SUMS: readonly AggregateFunction[] = [
  {
    name: "COUNT",
    usage: "COUNT(*) or COUNT(x[, y, ...])",
    summary: "The number of rows, or of rows where no argument is NULL.",
    resolve: () => BIGINT,
    compile: () => COUNTER,
  },
  {
    name: "SUM",
    usage: "SUM(number)",
    summary: "The sum. That of integers is a BIGINT.",
    resolve(args) {
      const type = numberType(args);
      return type?.kind === "DECIMAL" ? decimal(MAX_PRECISION, type.scale) : type && isInteger(type) ? BIGINT : type;
    },
    compile: (use) => summing(use, checked(use)),
  },
  {
    name: "AVG",
    usage: "AVG(number)",
    summary: "The mean. That of integers is an integer, cut toward zero.",
    resolve: meanType,
    compile(use) {
      const { type, args } = use;
      const check = checked(use);
      if (isFloating(type)) return summing(use, (sum, count) => check(Number(sum) / count));
      if (type.kind !== "DECIMAL") return summing(use, divideTruncated);
      return summing(use, (sum, count) =>
        check(divideRounded(rescale(sum, asDecimal(args[0].type).scale, type.scale), count)),
      );
    },
  },
];
