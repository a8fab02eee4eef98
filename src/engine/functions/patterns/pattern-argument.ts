// An argument that is itself a small program: a regular expression, a date pattern, a JSON path.
// A compiler throws ArgumentError. That refuses the query if the argument is a constant, and otherwise fails one value.
import { LIMITS } from "../../core/limits.ts";
import type { SqlType } from "../../core/types/sql-type.ts";
import type { WorkMeter } from "../../core/work.ts";
import type { TypeStrategy } from "../define.ts";
import { type Argument, ArgumentError, type Environment } from "../scalar.ts";

type PatternCompiler<T> = (text: string, meter?: WorkMeter) => T;

const MAX_CACHED = 16;

function compileBounded<T>(compile: PatternCompiler<T>, text: string, meter?: WorkMeter): T {
  if (text.length <= LIMITS.patternLength) return compile(text, meter);
  throw new ArgumentError(`A pattern or path can be at most ${LIMITS.patternLength} characters long.`);
}

/** Compiles the argument if it is a constant, so that a bad one refuses the query. */
export function checkConstant(arg: Argument | undefined, compile: PatternCompiler<unknown>): void {
  if (typeof arg?.constant === "string") compileBounded(compile, arg.constant);
}

/** A type strategy that gives `type`, once `checkConstant` has passed the argument at `index`. */
export function checkingConstant(index: number, compile: PatternCompiler<unknown>, type: SqlType): TypeStrategy {
  return (args) => {
    checkConstant(args.at(index), compile);
    return type;
  };
}

/** Compiles each text once, as long as there are few. An invalid one is reported to `env.fail`, and gives null. */
export function cachingCompiler<T>(compile: PatternCompiler<T>, env: Environment): (text: string) => T | null {
  const known = new Map<string, T>();
  return (text) => {
    const found = known.get(text);
    if (found !== undefined) return found;
    try {
      env.meter?.spend(text.length);
      const compiled = compileBounded(compile, text, env.meter);
      if (known.size >= MAX_CACHED) known.clear();
      known.set(text, compiled);
      return compiled;
    } catch (error) {
      if (error instanceof ArgumentError) return env.fail(error.message);
      throw error;
    }
  };
}
