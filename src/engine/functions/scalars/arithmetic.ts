// + - * / % and negation. Integers and decimals are exact, and a result that does not fit its type is an error.
import { divideTruncated } from "../../core/types/cast.ts";
import { asDecimal, commonType, isExact, isInterval, MAX_PRECISION } from "../../core/types/coercion.ts";
import { divideRounded, powerOfTen, rescale } from "../../core/types/decimal.ts";
import { rangeTest } from "../../core/types/range.ts";
import {
  type DecimalType,
  decimal,
  INT,
  isFloating,
  isInteger,
  isNumeric,
  type SqlType,
} from "../../core/types/sql-type.ts";
import { addExact, type Exact, exact, multiplyExact } from "../../core/types/value.ts";
import { allAs, FIRST_TYPE, type ScalarCall, type ScalarDefinition, type ScalarOperation, typesOf } from "../define.ts";
import { DIVISION_BY_ZERO, overflow } from "../failures.ts";
import { ANY, accepting } from "../parameters.ts";
import type { Argument, Resolution } from "../scalar.ts";
import { prepareTimeArithmetic, timeArithmeticType } from "./time-arithmetic.ts";

type ExactOperation = (a: Exact, b: Exact) => Exact;

interface ArithmeticOperator {
  readonly name: "+" | "-" | "*" | "/" | "%";
  readonly aliases?: readonly string[];
  readonly usage: string;
  readonly summary: string;
  readonly floating: (a: number, b: number) => number;
  readonly integer: ExactOperation;
  /** The result's type for two decimals, before its precision is capped. */
  readonly decimalType: (a: DecimalType, b: DecimalType) => DecimalType;
  /** The operation on decimals, given the scales of the operands and of the result. */
  readonly decimal: (a: number, b: number, result: number) => ExactOperation;
}

const MIN_KEPT_SCALE = 6;

/** Caps the precision at 38 by reducing the scale, but not to less than six digits. */
function capped({ precision, scale }: DecimalType): DecimalType {
  if (precision <= MAX_PRECISION) return decimal(precision, scale);
  return decimal(MAX_PRECISION, Math.max(MAX_PRECISION - (precision - scale), Math.min(scale, MIN_KEPT_SCALE)));
}

function wholeDigits({ precision, scale }: DecimalType): number {
  return precision - scale;
}

function sumType(a: DecimalType, b: DecimalType): DecimalType {
  const scale = Math.max(a.scale, b.scale);
  return decimal(Math.max(wholeDigits(a), wholeDigits(b)) + scale + 1, scale);
}

/** Runs an operation that needs both operands at one scale. */
function aligned(operation: ExactOperation): ArithmeticOperator["decimal"] {
  return (left, right, result) => {
    const scale = Math.max(left, right);
    return (a, b) => rescale(operation(rescale(a, left, scale), rescale(b, right, scale)), scale, result);
  };
}

export function negateExact(value: Exact): Exact {
  return typeof value === "number" ? 0 - value : -value;
}

function subtractExact(a: Exact, b: Exact): Exact {
  return addExact(a, negateExact(b));
}

function remainderExact(a: Exact, b: Exact): Exact {
  return typeof a === "number" && typeof b === "number" ? (a % b) + 0 : exact(BigInt(a) % BigInt(b));
}

const OPERATORS: readonly ArithmeticOperator[] = [
  {
    name: "+",
    usage: "a + b",
    summary: "The sum of two numbers or two intervals, or a date or time moved on by an interval.",
    floating: (a, b) => a + b,
    integer: addExact,
    decimalType: sumType,
    decimal: aligned(addExact),
  },
  {
    name: "-",
    usage: "a - b",
    summary: "The difference of two numbers, intervals or timestamps, or a date or time moved back by an interval.",
    floating: (a, b) => a - b,
    integer: subtractExact,
    decimalType: sumType,
    decimal: aligned(subtractExact),
  },
  {
    name: "*",
    usage: "a * b",
    summary: "The product of two numbers, or of an interval and a number.",
    floating: (a, b) => a * b,
    integer: multiplyExact,
    decimalType: (a, b) => decimal(a.precision + b.precision + 1, a.scale + b.scale),
    decimal: (left, right, result) => (a, b) => rescale(multiplyExact(a, b), left + right, result),
  },
  {
    name: "/",
    usage: "a / b",
    summary: "A number or an interval divided by a number. Integers divide to an integer, toward zero.",
    floating: (a, b) => a / b,
    integer: divideTruncated,
    decimalType: (a, b) => {
      const scale = Math.max(MIN_KEPT_SCALE, a.scale + b.precision + 1);
      return decimal(wholeDigits(a) + b.scale + scale, scale);
    },
    decimal: (left, right, result) => {
      const shift = result - left + right;
      const [up, down] = [powerOfTen(Math.max(shift, 0)), powerOfTen(Math.max(-shift, 0))];
      return (a, b) => divideRounded(multiplyExact(a, up), multiplyExact(b, down));
    },
  },
  {
    name: "%",
    aliases: ["MOD"],
    usage: "a % b, MOD(a, b)",
    summary: "The remainder of a ÷ b, with the sign of a.",
    floating: (a, b) => a % b,
    integer: remainderExact,
    decimalType: (a, b) => {
      const scale = Math.max(a.scale, b.scale);
      return decimal(Math.min(wholeDigits(a), wholeDigits(b)) + scale, scale);
    },
    decimal: aligned(remainderExact),
  },
];

function numericType(operator: ArithmeticOperator, args: readonly Argument[]): Resolution | undefined {
  const common = commonType(typesOf(args));
  if (common === undefined || !(isNumeric(common) || common.kind === "NULL")) return undefined;
  if (!isExact(common)) return allAs(args, common.kind === "NULL" ? INT : common);
  const [a, b] = args.map(({ type }) => (type.kind === "NULL" ? common : type));
  if (operator.name === "%" && asDecimal(a).scale === 0 && asDecimal(b).scale === 0) return { type: b };
  return { type: isInteger(common) ? common : capped(operator.decimalType(asDecimal(a), asDecimal(b))) };
}

function prepareNumeric(operator: ArithmeticOperator, { args, type, env }: ScalarCall): ScalarOperation {
  const divides = operator.name === "/" || operator.name === "%";
  if (isFloating(type)) {
    const { floating } = operator;
    return type.kind === "FLOAT" ? (a: number, b: number) => Math.fround(floating(a, b)) : floating;
  }
  const [left, right] = args.map((arg) => asDecimal(arg.type).scale);
  const operation = type.kind === "DECIMAL" ? operator.decimal(left, right, type.scale) : operator.integer;
  const fits = rangeTest(type);
  return (a: Exact, b: Exact) => {
    if (divides && b === 0) return env.fail(DIVISION_BY_ZERO);
    const result = operation(a, b);
    return fits(result) ? result : env.fail(overflow(type));
  };
}

/** An operation on one number or interval that keeps its type, which the result may not fit: -(-128) is no TINYINT. */
export function keepingType(operation: (value: Exact) => Exact): (call: ScalarCall) => ScalarOperation {
  return ({ type, env }) => {
    if (!isExact(type)) return operation;
    const fits = rangeTest(type);
    return (value: Exact) => {
      const result = operation(value);
      return fits(result) ? result : env.fail(overflow(type));
    };
  };
}

export const SIGNED = accepting((type: SqlType) => isNumeric(type) || isInterval(type), INT);

export const ARITHMETIC: readonly ScalarDefinition[] = [
  ...OPERATORS.map(
    (operator): ScalarDefinition => ({
      name: operator.name,
      aliases: operator.aliases,
      usage: operator.usage,
      summary: operator.summary,
      takes: [ANY, ANY],
      gives: (args) => numericType(operator, args) ?? timeArithmeticType(operator.name, args),
      prepare: (call) =>
        isNumeric(call.type) ? prepareNumeric(operator, call) : prepareTimeArithmetic(operator.name, call),
    }),
  ),
  {
    name: "NEGATE",
    usage: "-x",
    summary: "A number or an interval with its sign changed.",
    takes: [SIGNED],
    gives: FIRST_TYPE,
    prepare: keepingType(negateExact),
  },
];
