// The interface of a scalar function, as the planner and the runtime see it. define.ts makes one from a short entry.
import type { SqlType } from "../core/types/sql-type.ts";
import type { Row, Value } from "../core/types/value.ts";
import type { WorkMeter } from "../core/work.ts";

export type Evaluator = (row: Row) => Value;

/** What an expression may ask of the query that it runs in. */
export interface Environment {
  /** `table.local-time-zone`. */
  readonly timeZone: string;
  /** The processing time, in milliseconds. Every row of a step sees the same. */
  readonly now: number;
  /** Present where work can be suspended. The length of arguments is counted already, so few functions need it. */
  readonly meter?: WorkMeter;
  random(): number;
  /** Records that an expression failed on the current row, and gives the NULL that stands in for its value. */
  fail(message: string): null;
}

export interface Argument {
  readonly type: SqlType;
  /** The value of a constant; undefined for anything else. */
  readonly constant: Value | undefined;
}

export interface CompiledArgument extends Argument {
  readonly evaluate: Evaluator;
}

/** The outcome of type inference for one call. `type` is the result's. */
export interface Resolution {
  readonly type: SqlType;
  /** The planner casts each argument to the type given here, if any. */
  readonly casts?: readonly (SqlType | undefined)[];
}

/** Thrown by `resolve`. The planner adds the place in the SQL. */
export class ArgumentError extends Error {}

export interface ScalarFunction {
  /** Upper case. Stored plans refer to it, so it never changes. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** How it is written and what it gives, for the reference page and for errors. */
  readonly usage: string;
  readonly summary: string;
  /** Non-deterministic: it reads the clock or draws a random number, so it is not folded, moved or evaluated twice. */
  readonly volatile?: boolean;
  /**
   * How the size of its arguments counts as work, if not in the usual way. A "shallow" function takes no longer for a
   * large ARRAY, MAP or ROW than for a small one. A "slow" one allocates for each character.
   */
  readonly cost?: "shallow" | "slow";
  /** `returning` is the type written in the call, as in CAST. */
  resolve(args: readonly Argument[], returning: SqlType | undefined): Resolution;
  /** The arguments have been cast as `resolve` asked. The evaluator never throws: it returns `env.fail(...)`. */
  compile(args: readonly CompiledArgument[], type: SqlType, env: Environment): Evaluator;
}
