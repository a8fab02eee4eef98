// Functions that choose among their arguments. A branch that is not chosen is not evaluated, so it cannot fail.
import { converter } from "../../core/types/cast.ts";
import { commonType, comparisonType } from "../../core/types/coercion.ts";
import { comparator, equality } from "../../core/types/compare.ts";
import { BOOLEAN, NULL } from "../../core/types/sql-type.ts";
import type { Value } from "../../core/types/value.ts";
import { COMMON_TYPE, type ScalarCall, type ScalarDefinition, type TypeStrategy, typesOf } from "../define.ts";
import { ANY, CONDITION } from "../parameters.ts";
import type { Evaluator } from "../scalar.ts";

const BRANCHES: TypeStrategy = (args) => {
  const isCondition = (i: number): boolean => i % 2 === 0 && i < args.length - 1;
  const type = commonType(typesOf(args.filter((_, i) => !isCondition(i))));
  if (args.length % 2 === 0 || args.some((arg, i) => isCondition(i) && !CONDITION(arg.type))) return undefined;
  return type && { type, casts: args.map((_, i) => (isCondition(i) ? BOOLEAN : type)) };
};

function compileBranches({ args }: ScalarCall): Evaluator {
  const parts = args.map((arg) => arg.evaluate);
  const last = parts.length - 1;
  return (row) => {
    for (let i = 0; i < last; i += 2) if (parts[i](row) === true) return parts[i + 1](row);
    return parts[last](row);
  };
}

function compileCoalesce({ args }: ScalarCall): Evaluator {
  const parts = args.map((arg) => arg.evaluate);
  return (row) => {
    let value: Value = null;
    for (let i = 0; value === null && i < parts.length; i++) value = parts[i](row);
    return value;
  };
}

/** The result keeps the first argument's type, so the casts for comparing are made here, not by the planner. */
function compileNullIf({ args: [left, right], env, zone }: ScalarCall): Evaluator {
  const type = comparisonType(left.type, right.type) ?? NULL;
  const [convertLeft, convertRight] = [left, right].map((arg) => converter(arg.type, type, zone));
  const equal = equality(type);
  return (row) => {
    const a = left.evaluate(row);
    const b = a === null ? null : right.evaluate(row);
    if (b === null) return a;
    const x = convertLeft?.(a);
    const y = convertRight?.(b);
    if (x === undefined || y === undefined) return env.fail("NULLIF cannot cast its arguments to one type.");
    return equal(x, y) ? null : a;
  };
}

function extreme(name: string, sign: number): ScalarDefinition {
  return {
    name,
    usage: `${name}(a, b, ...)`,
    summary: `The ${name.toLowerCase()} argument. NULL if any is NULL.`,
    takes: [ANY],
    rest: ANY,
    gives: COMMON_TYPE,
    prepare: ({ type }) => {
      const compare = comparator(type);
      return (...values: Value[]) => values.reduce((best, value) => (sign * compare(value, best) > 0 ? value : best));
    },
  };
}

export const CONDITIONAL: readonly ScalarDefinition[] = [
  {
    name: "CASE",
    usage: "CASE [x] WHEN a THEN b ... [ELSE c] END",
    summary: "The result of the first branch that holds. All results need a common type.",
    takes: [ANY],
    rest: ANY,
    gives: BRANCHES,
    compile: compileBranches,
  },
  {
    name: "IF",
    usage: "IF(condition, a, b)",
    summary: "a if the condition is TRUE, else b.",
    takes: [CONDITION, ANY, ANY],
    gives: BRANCHES,
    compile: compileBranches,
  },
  {
    name: "COALESCE",
    usage: "COALESCE(a, b, ...)",
    summary: "The first argument that is not NULL.",
    takes: [ANY],
    rest: ANY,
    gives: COMMON_TYPE,
    compile: compileCoalesce,
  },
  {
    name: "IFNULL",
    aliases: ["NVL"],
    usage: "IFNULL(a, b)",
    summary: "a, or b if a is NULL.",
    takes: [ANY, ANY],
    gives: COMMON_TYPE,
    compile: compileCoalesce,
  },
  {
    name: "NULLIF",
    usage: "NULLIF(a, b)",
    summary: "NULL if a equals b, else a.",
    takes: [ANY, ANY],
    gives: ([a, b]) => comparisonType(a.type, b.type) && a.type,
    compile: compileNullIf,
  },
  extreme("GREATEST", 1),
  extreme("LEAST", -1),
];
