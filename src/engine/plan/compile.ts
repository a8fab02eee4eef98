// Compiles a typed expression to a closure over a row. Operators and constant folding both use it.

import type { Expression } from "../core/expression.ts";
import { NO_WATERMARK } from "../core/segment/segment.ts";
import { isInCalendar } from "../core/types/range.ts";
import type { Row } from "../core/types/value.ts";
import { canBeLong, HeldValues, metered } from "../functions/long-values.ts";
import { scalarFunction } from "../functions/registry.ts";
import type { Environment, Evaluator } from "../functions/scalar.ts";
import { constantValue, uncast } from "./expression.ts";

export interface QueryEnvironment extends Environment {
  readonly watermark?: number;
}

export function compile(typed: Expression, env: QueryEnvironment, held = new HeldValues(env)): Evaluator {
  const expression = uncast(typed);
  switch (expression.kind) {
    case "column": {
      const { index } = expression;
      return (row: Row) => row[index];
    }
    case "constant": {
      const value = constantValue(expression) ?? null;
      return () => value;
    }
    case "outer":
      throw new Error("A correlated expression was left in the plan.");
    case "call":
      return compileCall(expression, env, held);
  }
}

function compileCall(
  { name, args, type }: Expression & { kind: "call" },
  env: QueryEnvironment,
  held: HeldValues,
): Evaluator {
  const compiled = args.map((arg) => ({
    type: arg.type,
    constant: constantValue(arg),
    evaluate: compile(arg, env, held),
  }));
  if (name === "CURRENT_WATERMARK") {
    return () => {
      const watermark = env.watermark ?? NO_WATERMARK;
      return isInCalendar(watermark) ? watermark : null;
    };
  }
  // The binder wraps a scalar subquery in $SINGLE(count of its rows, its value).
  if (name === "$SINGLE") {
    const [count, value] = compiled.map((arg) => arg.evaluate);
    return (row: Row) => (Number(count(row)) > 1 ? env.fail("A scalar subquery gave more than one row.") : value(row));
  }
  const definition = scalarFunction(name);
  if (definition === undefined) throw new Error(`The plan calls an unknown function, ${name}.`);
  const { meter } = env;
  const counted = meter ? compiled.map((arg) => metered(arg, meter, definition.cost)) : compiled;
  const waiting = waitingArguments(name, args);
  if (waiting.size === 0) return definition.compile(counted, type, env);
  const holding = counted.map((arg, i) => (waiting.has(i) ? { ...arg, evaluate: held.holding(arg.evaluate) } : arg));
  return held.releasing(definition.compile(holding, type, env));
}

/** The places of the arguments that can be long and new, and are held while a later one is computed. */
function waitingArguments(name: string, args: readonly Expression[]): Set<number> {
  const computed = [...args.keys()].filter((i) => uncast(args[i]).kind === "call");
  // IN holds its subject, but only one item at a time.
  const waiting = computed.slice(0, -1).filter((i) => name !== "IN" || i === 0);
  return new Set(waiting.filter((i) => canBeLong(args[i].type)));
}
