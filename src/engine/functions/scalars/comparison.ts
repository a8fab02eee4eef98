// Comparisons. All operands are cast to one type first, so the planner can make join keys of `=`.
import { comparisonTypeOfAll } from "../../core/types/coercion.ts";
import { comparator, equality, identity, ordersNatively } from "../../core/types/compare.ts";
import { BOOLEAN, isString, isTimestamp, NULL, type SqlType } from "../../core/types/sql-type.ts";
import type { Exact, Value } from "../../core/types/value.ts";
import { allAs, type ScalarCall, type ScalarDefinition, type TypeStrategy, typesOf } from "../define.ts";
import { ANY } from "../parameters.ts";
import type { Argument, Evaluator } from "../scalar.ts";

const COMPARED: TypeStrategy = (args) => {
  const type = comparisonTypeOfAll(typesOf(args));
  const strings = args.filter((arg) => isString(arg.type));
  return allAs(args, type && strings.reduce(widenedForText, type), BOOLEAN);
};

/** Widens a date or time type, so that a string that is compared with it keeps all its digits. */
function widenedForText(type: SqlType, { constant }: Argument): SqlType {
  const digits = typeof constant === "string" ? (/:\d+\.(\d{1,9})/.exec(constant)?.[1].length ?? 0) : 9;
  if (type.kind === "DATE" && String(constant).includes(":")) return { kind: "TIMESTAMP", precision: digits };
  if (type.kind === "TIME") return { ...type, precision: Math.max(type.precision, Math.min(digits, 3)) };
  return isTimestamp(type) && constant !== null ? { ...type, precision: Math.max(type.precision, digits) } : type;
}

/** The planner skips casts that change no value, so the operands may still differ in type. */
function sharedType(args: readonly Argument[]): SqlType {
  return comparisonTypeOfAll(typesOf(args)) ?? NULL;
}

function ordering(name: string, words: string, holds: (a: Exact, b: Exact) => boolean): ScalarDefinition {
  return {
    name,
    usage: `a ${name} b`,
    summary: `Whether a is ${words} b.`,
    takes: [ANY, ANY],
    gives: COMPARED,
    prepare: ({ args }) => {
      const type = sharedType(args);
      if (ordersNatively(type)) return holds;
      const compare = comparator(type);
      return (a: Value, b: Value) => holds(compare(a, b), 0);
    },
  };
}

function between(name: string, symmetric: boolean, summary: string): ScalarDefinition {
  return {
    name,
    usage: `x [NOT] ${name} a AND b`,
    summary,
    takes: [ANY, ANY, ANY],
    gives: COMPARED,
    compile: ({ args }) => {
      const [subject, first, second] = args.map((arg) => arg.evaluate);
      const compare = comparator(sharedType(args));
      const isWithin = (x: Value, low: Value, high: Value): boolean | null => {
        if ((low !== null && compare(x, low) < 0) || (high !== null && compare(x, high) > 0)) return false;
        return low === null || high === null ? null : true;
      };
      return (row) => {
        const x = subject(row);
        if (x === null) return null;
        const a = first(row);
        const b = second(row);
        const forward = isWithin(x, a, b);
        return symmetric && forward === false ? isWithin(x, b, a) : forward;
      };
    },
  };
}

function compileIn({ args }: ScalarCall): Evaluator {
  const [subject, ...items] = args;
  const type = sharedType(args);
  const identify = identity(type);
  const equal = equality(type);
  const constants = new Set(items.flatMap(({ constant }) => (constant === undefined ? [] : [identify(constant)])));
  const otherwise = items.some((item) => item.constant === null) ? null : false;
  const others = items.filter((item) => item.constant === undefined).map((item) => item.evaluate);
  return (row) => {
    const x = subject.evaluate(row);
    if (x === null) return null;
    if (constants.has(identify(x))) return true;
    let result = otherwise;
    for (let i = 0; i < others.length; i++) {
      const value = others[i](row);
      if (value === null) result = null;
      else if (equal(x, value)) return true;
    }
    return result;
  };
}

export const COMPARISON: readonly ScalarDefinition[] = [
  {
    name: "=",
    usage: "a = b",
    summary: "Whether a equals b. Arrays, rows and maps are compared part by part. NaN equals NaN.",
    takes: [ANY, ANY],
    gives: COMPARED,
    prepare: ({ args }) => equality(sharedType(args)),
  },
  {
    name: "<>",
    usage: "a <> b, a != b",
    summary: "Whether a differs from b.",
    takes: [ANY, ANY],
    gives: COMPARED,
    prepare: ({ args }) => {
      const equal = equality(sharedType(args));
      return (a: Value, b: Value) => !equal(a, b);
    },
  },
  ordering("<", "less than", (a, b) => a < b),
  ordering("<=", "at most", (a, b) => a <= b),
  ordering(">", "greater than", (a, b) => a > b),
  ordering(">=", "at least", (a, b) => a >= b),
  {
    name: "IS DISTINCT FROM",
    usage: "a IS [NOT] DISTINCT FROM b",
    summary: "Whether a differs from b, with NULL as a value like any other. Never NULL.",
    takes: [ANY, ANY],
    gives: COMPARED,
    compile: ({ args }) => {
      const [left, right] = args.map((arg) => arg.evaluate);
      const equal = equality(sharedType(args));
      return (row) => !equal(left(row), right(row));
    },
  },
  between("BETWEEN", false, "a <= x AND x <= b."),
  between("BETWEEN SYMMETRIC", true, "As BETWEEN, with the bounds in either order."),
  {
    name: "IN",
    usage: "x [NOT] IN (a, b, ...)",
    summary: "Whether x equals one of the list. NULL if it equals none and one is NULL.",
    takes: [ANY, ANY],
    rest: ANY,
    gives: COMPARED,
    compile: compileIn,
  },
];
