// Makes a ScalarFunction from a short definition: checks and casts the arguments, and passes NULLs through.
import { LIMITS } from "../core/limits.ts";
import { commonType } from "../core/types/coercion.ts";
import { type SqlType, typeName } from "../core/types/sql-type.ts";
import { type TimeZone, timeZone, UTC } from "../core/types/time-zone.ts";
import type { Row, Value } from "../core/types/value.ts";
import { isShort } from "./long-values.ts";
import type { ArgumentTypeStrategy } from "./parameters.ts";
import {
  type Argument,
  ArgumentError,
  type CompiledArgument,
  type Environment,
  type Evaluator,
  type Resolution,
  type ScalarFunction,
} from "./scalar.ts";

/** Computes a result from arguments that are not NULL. core/types/value.ts gives the JavaScript type of each. */
export type ScalarOperation = (...values: never[]) => Value;

/** One use of a function in a query. */
export interface ScalarCall {
  readonly args: readonly CompiledArgument[];
  /** The result's type. */
  readonly type: SqlType;
  readonly env: Environment;
  readonly zone: TimeZone;
}

/** Infers the result's type from the arguments, after their implicit casts. Undefined refuses them. */
export type TypeStrategy = (
  args: readonly Argument[],
  returning: SqlType | undefined,
) => SqlType | Resolution | undefined;

interface Signature {
  readonly takes: readonly ArgumentTypeStrategy[];
  readonly optional?: readonly ArgumentTypeStrategy[];
  /** Any number of further arguments. */
  readonly rest?: ArgumentTypeStrategy;
  readonly gives: SqlType | TypeStrategy;
}

type ScalarImplementation =
  /** A plain function of the values. A NULL argument gives NULL without a call. */
  | { readonly apply: ScalarOperation }
  /** Makes such a function once for each call in a query, for one that needs the types, the zone or `env.fail`. */
  | { readonly prepare: (call: ScalarCall) => ScalarOperation }
  /** Evaluates the arguments itself, so it sees NULLs and may skip an argument. */
  | { readonly compile: (call: ScalarCall) => Evaluator };

/** An entry in one of the files in scalars/. */
export type ScalarDefinition = Omit<ScalarFunction, "resolve" | "compile"> & Signature & ScalarImplementation;

export function define(definition: ScalarDefinition): ScalarFunction {
  const { name, aliases, usage, summary, volatile, cost } = definition;
  return {
    name,
    aliases,
    usage,
    summary,
    volatile,
    cost,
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
function strict(args: readonly CompiledArgument[], operation: ScalarOperation): Evaluator {
  // The cast holds because the arguments were cast to the types that the operation declares.
  const apply = operation as (...values: Value[]) => Value;
  const evaluators = args.map((arg) => arg.evaluate);
  // Up to three arguments are unrolled, so that a row allocates no array.
  const [first, second, third] = evaluators;
  if (args.length === 1) {
    return (row: Row) => {
      const a = first(row);
      return a === null ? null : apply(a);
    };
  }
  if (args.length === 2) {
    const { constant } = args[1];
    // A long constant is evaluated like any argument, so that its length is counted as work.
    if (constant !== undefined && constant !== null && isShort(constant)) {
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

export const FIRST_TYPE: TypeStrategy = ([first]) => first.type;

export const COMMON_TYPE: TypeStrategy = (args) => allAs(args, commonType(typesOf(args)));
