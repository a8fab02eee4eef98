// Functions of real numbers. Outside its domain a function gives NaN or an infinity, as in Flink, and no error.
import { asDecimal, isExact } from "../../core/types/coercion.ts";
import { powerOfTen } from "../../core/types/decimal.ts";
import { DOUBLE, decimal, INT } from "../../core/types/sql-type.ts";
import type { Exact } from "../../core/types/value.ts";
import { FIRST_TYPE, type ScalarDefinition } from "../define.ts";
import { AS_DOUBLE, AS_INT, NUMBER } from "../parameters.ts";
import { keepingType, negateExact, SIGNED } from "./arithmetic.ts";

/** A function of doubles. Its name and its number of parameters are read from `usage`. */
function real(
  usage: string,
  summary: string,
  apply: (x: number, y: number) => number,
  ...aliases: string[]
): ScalarDefinition {
  const [name, ...parameters] = usage.match(/\w+/g) ?? [usage];
  return { name, aliases, usage, summary, takes: parameters.map(() => AS_DOUBLE), gives: DOUBLE, apply };
}

export const MATH: readonly ScalarDefinition[] = [
  {
    name: "ABS",
    usage: "ABS(x)",
    summary: "A number or an interval without its sign.",
    takes: [SIGNED],
    gives: FIRST_TYPE,
    prepare: keepingType((value) => (value < 0 ? negateExact(value) : value)),
  },
  {
    name: "SIGN",
    usage: "SIGN(x)",
    summary: "-1, 0 or 1, in the type of x.",
    takes: [NUMBER],
    gives: ([{ type }]) =>
      type.kind === "DECIMAL" && type.precision === type.scale
        ? decimal(Math.min(type.scale + 1, 38), Math.min(type.scale, 37))
        : type,
    prepare: ({ type }) => {
      if (!isExact(type)) return Math.sign;
      const one = powerOfTen(asDecimal(type).scale);
      return (value: Exact) => {
        if (value > 0) return one;
        return value < 0 ? negateExact(one) : 0;
      };
    },
  },
  real("POWER(x, y)", "x to the power of y.", (x, y) => (x + 0) ** y, "POW"),
  real("SQRT(x)", "The square root.", (x) => (x === -Infinity ? Infinity : Math.sqrt(x))),
  real("EXP(x)", "e to the power of x.", Math.exp),
  real("LN(x)", "The natural logarithm.", Math.log),
  {
    name: "LOG",
    usage: "LOG([base, ]x)",
    summary: "The logarithm, by default the natural one.",
    takes: [AS_DOUBLE],
    optional: [AS_DOUBLE],
    gives: DOUBLE,
    apply: (first: number, x?: number) => (x === undefined ? Math.log(first) : Math.log(x) / Math.log(first)),
  },
  real("LOG2(x)", "The logarithm to base 2.", Math.log2),
  real("LOG10(x)", "The logarithm to base 10.", Math.log10),
  real("SIN(x)", "The sine of x radians.", Math.sin),
  real("COS(x)", "The cosine.", Math.cos),
  real("TAN(x)", "The tangent.", Math.tan),
  real("COT(x)", "The cotangent.", (x) => 1 / Math.tan(x + 0)),
  real("ASIN(x)", "The arc sine, in radians.", Math.asin),
  real("ACOS(x)", "The arc cosine.", Math.acos),
  real("ATAN(x)", "The arc tangent.", Math.atan),
  real("ATAN2(y, x)", "The angle of the point (x, y).", (y, x) => Math.atan2(y + 0, x + 0)),
  real("SINH(x)", "The hyperbolic sine.", Math.sinh),
  real("COSH(x)", "The hyperbolic cosine.", Math.cosh),
  real("TANH(x)", "The hyperbolic tangent.", Math.tanh),
  real("DEGREES(x)", "Radians as degrees.", (x) => x * (180 / Math.PI)),
  real("RADIANS(x)", "Degrees as radians.", (x) => x * (Math.PI / 180)),
  real("PI()", "π.", () => Math.PI),
  real("E()", "Euler's number.", () => Math.E),
  {
    name: "RAND",
    usage: "RAND()",
    summary: "A random number from 0 up to, but not including, 1. It takes no seed.",
    volatile: true,
    takes: [],
    gives: DOUBLE,
    compile:
      ({ env }) =>
      () =>
        env.random(),
  },
  {
    name: "RAND_INTEGER",
    usage: "RAND_INTEGER(n)",
    summary: "A random integer from 0 to n − 1.",
    volatile: true,
    takes: [AS_INT],
    gives: INT,
    prepare:
      ({ env }) =>
      (bound: number) =>
        bound > 0 ? Math.floor(env.random() * bound) : env.fail("RAND_INTEGER takes a bound above 0."),
  },
];
