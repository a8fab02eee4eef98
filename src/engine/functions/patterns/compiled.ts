// An argument that is itself a small program: a regular expression, a date pattern, a JSON path.
// A compiler throws ArgumentError. For a constant that refuses the query; for a column it fails the one value.
import { LIMITS } from "../../core/limits.ts";
import type { SqlType } from "../../core/types/sql-type.ts";
import type { Typing } from "../define.ts";
import { type Argument, ArgumentError, type Environment } from "../scalar.ts";

type Compiler<T> = (text: string) => T;

const REMEMBERED = 16;

function compileBounded<T>(compile: Compiler<T>, text: string): T {
  if (text.length <= LIMITS.patternLength) return compile(text);
  throw new ArgumentError(`A pattern or path can be at most ${LIMITS.patternLength} characters long.`);
}

/** Compiles the argument if it is a constant, so that a bad one refuses the query. */
export function checkConstant(arg: Argument | undefined, compile: Compiler<unknown>): void {
  if (typeof arg?.constant === "string") compileBounded(compile, arg.constant);
}

/** Gives `type`, once the argument at `index` is checked. */
export function checking(index: number, compile: Compiler<unknown>, type: SqlType): Typing {
  return (args) => {
    checkConstant(args.at(index), compile);
    return type;
  };
}

/** Compiles each text once, as long as there are few. Null after a failure, which has been noted. */
export function remembering<T>(compile: Compiler<T>, env: Environment): (text: string) => T | null {
  const known = new Map<string, T>();
  return (text) => {
    const found = known.get(text);
    if (found !== undefined) return found;
    try {
      const compiled = compileBounded(compile, text);
      if (known.size >= REMEMBERED) known.clear();
      known.set(text, compiled);
      return compiled;
    } catch (error) {
      if (error instanceof ArgumentError) return env.fail(error.message);
      throw error;
    }
  };
}
