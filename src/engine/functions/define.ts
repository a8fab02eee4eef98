// Makes a ScalarFunction from a short definition: checks and casts the arguments, and passes NULLs through.

import { LIMITS } from "../core/limits.ts";
import { commonType } from "../core/types/coercion.ts";
import { type SqlType, typeName } from "../core/types/sql-type.ts";
import { type TimeZone, timeZone, UTC } from "../core/types/time-zone.ts";
import type { Row, Value } from "../core/types/value.ts";
import type { Parameter } from "./parameters.ts";
import {
  type Argument,
  ArgumentError,
  type CompiledArgument,
  type Environment,
  type Evaluator,
  type Resolution,
  type ScalarFunction,
} from "./scalar.ts";

/** Takes the arguments' values, none of them NULL. It names their forms, which follow from their types. */
export type Operation = (...values: never[]) => Value;

/** One use of a function in a query. */
export interface Call {
  readonly args: readonly CompiledArgument[];
  readonly type: SqlType;
  readonly env: Environment;
  readonly zone: TimeZone;
}

/** Sees the arguments as their parameters have cast them. Undefined refuses them. */
export type Typing = (args: readonly Argument[], returning: SqlType | undefined) => SqlType | Resolution | undefined;

interface Signature {
  readonly takes: readonly Parameter[];
  readonly optional?: readonly Parameter[];
  /** Any number of further arguments. */
  readonly rest?: Parameter;
  readonly gives: SqlType | Typing;
}

/** With `apply` and `prepare`, a NULL argument gives NULL. `compile` decides for itself, and may skip arguments. */
type Body =
  | { readonly apply: Operation }
  | { readonly prepare: (call: Call) => Operation }
  | { readonly compile: (call: Call) => Evaluator };

export type Definition = Omit<ScalarFunction, "resolve" | "compile"> & Signature & Body;

export function define(definition: Definition): ScalarFunction {
  const { name, aliases, usage, summary, volatile } = definition;
  return {
    name,
    aliases,
    usage,
    summary,
    volatile,
    resolve(args: readonly Argument[], returning: SqlType | undefined): Resolution {
      if (!("compile" in definition) && args.length > LIMITS.callArguments) {
        throw new ArgumentError(`\`${name}\` takes at most ${LIMITS.callArguments} arguments.`);
      }
      const resolution = resolve(definition, args, returning);
      if (resolution !== undefined) return resolution;
      const given = args.map((arg) => typeName(arg.type)).join(", ");
      throw new ArgumentError(`\`${name}\` cannot take (${given}). It is written ${usage}.`);
    },
    compile(args: readonly CompiledArgument[], type: SqlType, env: Environment): Evaluator {
      const call = { args, type, env, zone: timeZone(env.timeZone) ?? UTC };
      if ("compile" in definition) return definition.compile(call);
      if (args.some((arg) => arg.constant === null || arg.type.kind === "NULL")) return () => null;
      return strict(args, "apply" in definition ? definition.apply : definition.prepare(call));
    },
  };
}

function resolve(
  signature: Signature,
  args: readonly Argument[],
  returning: SqlType | undefined,
): Resolution | undefined {
  const { takes, optional = [], rest, gives } = signature;
  const parameters = [...takes, ...optional];
  const types = args.map((arg, i) => (parameters.at(i) ?? rest)?.(arg.type));
  if (args.length < takes.length || !types.every((type) => type !== undefined)) return undefined;
  const cast = args.map(({ constant }, i) => ({ constant, type: types[i] }));
  const given = typeof gives === "function" ? gives(cast, returning) : gives;
  if (given === undefined) return undefined;
  const { type, casts }: Resolution = "kind" in given ? { type: given } : given;
  return { type, casts: types.map((own, i) => casts?.[i] ?? own) };
}

/** Gives NULL as soon as an argument is NULL, and otherwise what the operation makes of them. */
export function strict(args: readonly CompiledArgument[], operation: Operation): Evaluator {
  // The arguments were cast to the types whose forms the operation names.
  const apply = operation as (...values: Value[]) => Value;
  const evaluators = args.map((arg) => arg.evaluate);
  const [first, second, third] = evaluators;
  if (args.length === 1) {
    return (row: Row) => {
      const a = first(row);
      return a === null ? null : apply(a);
    };
  }
  if (args.length === 2) {
    const { constant } = args[1];
    if (constant !== undefined && constant !== null) {
      return (row: Row) => {
        const a = first(row);
        return a === null ? null : apply(a, constant);
      };
    }
    return (row: Row) => {
      const a = first(row);
      const b = a === null ? null : second(row);
      return b === null ? null : apply(a, b);
    };
  }
  if (args.length === 3) {
    return (row: Row) => {
      const a = first(row);
      const b = a === null ? null : second(row);
      const c = b === null ? null : third(row);
      return c === null ? null : apply(a, b, c);
    };
  }
  return (row: Row) => {
    const values: Value[] = [];
    for (const evaluate of evaluators) {
      const value = evaluate(row);
      if (value === null) return null;
      values.push(value);
    }
    return apply(...values);
  };
}

export function typesOf(args: readonly Argument[]): SqlType[] {
  return args.map((arg) => arg.type);
}

/** Casts every argument to `type`, if there is one. The result is of that type too, unless another is given. */
export function allAs(args: readonly Argument[], type: SqlType | undefined, result = type): Resolution | undefined {
  return type && result && { type: result, casts: args.map(() => type) };
}

export const FIRST_TYPE: Typing = ([first]) => first.type;

export const COMMON_TYPE: Typing = (args) => allAs(args, commonType(typesOf(args)));
