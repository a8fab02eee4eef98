// COUNT, SUM and AVG.
import { divideTruncated } from "../../core/types/cast.ts";
import { asDecimal, MAX_PRECISION } from "../../core/types/coercion.ts";
import { divideRounded, rescale } from "../../core/types/decimal.ts";
import { rangeTest } from "../../core/types/range.ts";
import { BIGINT, decimal, isFloating, isInteger, isNumeric, type SqlType } from "../../core/types/sql-type.ts";
import { addExact, type Exact, multiplyExact, type Value } from "../../core/types/value.ts";
import { overflow } from "../failures.ts";
import type { Argument } from "../scalar.ts";
import type { AggregateContext, AggregateFunction, Aggregator } from "./aggregate.ts";
import { type Expansion, grow, growByProduct, negated, rounded } from "./expansion.ts";

export const COUNTER: Aggregator<number> = {
  create: () => 0,
  add: (count, _, weight) => count + weight,
  merge: (count, other) => count + other,
  negate: (count) => -count,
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
export function resultChecker({ type, env }: AggregateContext): (value: Exact) => Value {
  if (isFloating(type)) return (value) => (type.kind === "FLOAT" ? Math.fround(Number(value)) : value);
  const fits = rangeTest(type);
  return (value) => (fits(value) ? value : env.fail(overflow(type)));
}

/** Makes the result from the sum and the count, which is not zero. */
type SumFinisher = (sum: Exact, count: number) => Value;

function plainSum(
  plus: (a: Exact, b: Exact) => Exact,
  times: (a: Exact, b: number) => Exact,
  finish: SumFinisher,
): Aggregator<[count: number, sum: Exact]> {
  return {
    create: () => [0, 0],
    add(accumulator, value: Exact, weight) {
      accumulator[0] += weight;
      accumulator[1] = plus(accumulator[1], weight === 1 ? value : times(value, weight));
      return accumulator;
    },
    merge: ([count, sum], other) => [count + other[0], plus(sum, other[1])],
    result: ([count, sum]) => (count === 0 ? null : finish(sum, count)),
  };
}

/** Values this large are divided by it and summed separately, so that no intermediate sum overflows. */
const HUGE = 2 ** 512;

/** NaN and the infinities are counted and not added, since adding one could not be undone. */
type FloatSum = [count: number, nans: number, plusInf: number, minusInf: number, parts: Expansion, huge: Expansion];

// The positions in that tuple.
const COUNT = 0;
const NANS = 1;
const PLUS_INF = 2;
const MINUS_INF = 3;
const PARTS = 4;
const HUGE_PARTS = 5;

/** Rounds nothing until the result, so a retraction leaves no error behind. */
function exactFloatSum(finish: SumFinisher): Aggregator<FloatSum> {
  return {
    create: () => [0, 0, 0, 0, [], []],
    add(accumulator, value: number, weight) {
      accumulator[COUNT] += weight;
      if (Number.isNaN(value)) accumulator[NANS] += weight;
      else if (!Number.isFinite(value)) accumulator[value > 0 ? PLUS_INF : MINUS_INF] += weight;
      else if (Math.abs(value) < HUGE) growByProduct(accumulator[PARTS], value, weight);
      else growByProduct(accumulator[HUGE_PARTS], value / HUGE, weight);
      return accumulator;
    },
    merge(accumulator, other) {
      for (const i of [COUNT, NANS, PLUS_INF, MINUS_INF] as const) accumulator[i] += other[i];
      for (const i of [PARTS, HUGE_PARTS] as const) for (const part of other[i]) grow(accumulator[i], part);
      return accumulator;
    },
    negate: ([count, nans, plusInf, minusInf, parts, huge]) => [
      -count,
      -nans,
      -plusInf,
      -minusInf,
      negated(parts),
      negated(huge),
    ],
    result([count, nans, plusInf, minusInf, parts, huge]) {
      const special = (nans > 0 ? Number.NaN : 0) + (plusInf > 0 ? Infinity : 0) - (minusInf > 0 ? Infinity : 0);
      return count === 0 ? null : finish(special === 0 ? rounded(parts) + rounded(huge) * HUGE : special, count);
    },
  };
}

function exactSum(finish: SumFinisher): Aggregator<[count: number, sum: Exact]> {
  return { ...plainSum(addExact, multiplyExact, finish), negate: ([count, sum]) => [-count, multiplyExact(sum, -1)] };
}

function summing(context: AggregateContext, finish: SumFinisher): Aggregator {
  if (!isFloating(context.type)) return exactSum(finish);
  if (context.retracts) return exactFloatSum(finish);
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
      if (type?.kind === "DECIMAL") return decimal(MAX_PRECISION, type.scale);
      return type && isInteger(type) ? BIGINT : type;
    },
    compile: (context) => summing(context, resultChecker(context)),
  },
  {
    name: "AVG",
    usage: "AVG(number)",
    summary: "The mean. That of integers is an integer, cut toward zero.",
    resolve: meanType,
    compile(context) {
      const { type, args } = context;
      const check = resultChecker(context);
      if (isFloating(type)) return summing(context, (sum, count) => check(Number(sum) / count));
      if (type.kind !== "DECIMAL") return summing(context, divideTruncated);
      return summing(context, (sum, count) =>
        check(divideRounded(rescale(sum, asDecimal(args[0].type).scale, type.scale), count)),
      );
    },
  },
];
