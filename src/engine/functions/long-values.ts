// What every function call must do about long values, done here for all of them. It counts the size of its arguments as
// work, so that a step is suspended in time. And it fails before the arguments that wait for it can fill the memory.
import { LIMITS } from "../core/limits.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import { isNested } from "../core/types/coercion.ts";
import { isString, type SqlType } from "../core/types/sql-type.ts";
import type { Value } from "../core/types/value.ts";
import type { WorkMeter } from "../core/work.ts";
import { TOO_LARGE } from "./failures.ts";
import type { CompiledArgument, Environment, Evaluator, ScalarFunction } from "./scalar.ts";

/** Between what a comparison takes, and a hash. */
const UNITS_PER_BYTE = 1 / 32;
const SLOW_UNITS_PER_BYTE = 1 / 4;
/** The operator's own count for each row covers a value of up to this size. */
const SHORT_BYTES = 32;

export function isShort(value: Value): boolean {
  return sizeOf(value, HEAP_BYTES, SHORT_BYTES) <= SHORT_BYTES;
}

export function canBeLong(type: SqlType): boolean {
  return isString(type) || isNested(type);
}

/** The argument, made to count the size of each of its values. `cost` is that of the function which takes it. */
export function metered(argument: CompiledArgument, meter: WorkMeter, cost: ScalarFunction["cost"]): CompiledArgument {
  const { type, constant, evaluate } = argument;
  if (!canBeLong(type) || (cost === "shallow" && isNested(type))) return argument;
  if (constant !== undefined && isShort(constant)) return argument;
  const unitsPerByte = cost === "slow" ? SLOW_UNITS_PER_BYTE : UNITS_PER_BYTE;
  return {
    ...argument,
    evaluate(row) {
      const value = evaluate(row);
      const bytes = sizeOf(value, HEAP_BYTES);
      if (bytes > SHORT_BYTES) meter.spend(bytes * unitsPerByte);
      return value;
    },
  };
}

/**
 * The computed values that one expression holds while it computes more. Each is bounded, but their number hardly is.
 */
export class HeldValues {
  readonly #env: Environment;
  #room: number = LIMITS.computedBytes;

  constructor(env: Environment) {
    this.#env = env;
  }

  /** For an argument whose value is held until its call ends. */
  holding(evaluate: Evaluator): Evaluator {
    return (row) => {
      if (this.#room < 0) return null;
      const value = evaluate(row);
      this.#room -= sizeOf(value, HEAP_BYTES, this.#room);
      return this.#room < 0 ? this.#env.fail(TOO_LARGE) : value;
    };
  }

  /** For the call that has such arguments. */
  releasing(evaluate: Evaluator): Evaluator {
    return (row) => {
      const room = this.#room;
      const value = evaluate(row);
      this.#room = room;
      return value;
    };
  }
}
