// Most functions take time in proportion to the size of their arguments. That is counted here for all of them, so that
// a step over long values is suspended in time.
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import { isNested } from "../core/types/coercion.ts";
import { isString } from "../core/types/sql-type.ts";
import type { Value } from "../core/types/value.ts";
import type { WorkMeter } from "../core/work.ts";
import type { CompiledArgument } from "./scalar.ts";

/** Between what a comparison takes, and a function that goes from character to character in JavaScript. */
const UNITS_PER_BYTE = 1 / 32;
/** The operator's own count for each row covers a value of up to this size. */
const SHORT_BYTES = 32;

export function isShort(value: Value): boolean {
  return sizeOf(value, HEAP_BYTES, SHORT_BYTES) <= SHORT_BYTES;
}

/** The argument, made to count the size of each of its values. `shallow` is that of the function which takes it. */
export function metered(argument: CompiledArgument, meter: WorkMeter, shallow = false): CompiledArgument {
  const { type, constant, evaluate } = argument;
  const canBeLong = constant === undefined || !isShort(constant);
  if (!canBeLong || !(isString(type) || (isNested(type) && !shallow))) return argument;
  return {
    ...argument,
    evaluate(row) {
      const value = evaluate(row);
      if (typeof value === "string") {
        if (value.length > SHORT_BYTES) meter.spend(value.length * UNITS_PER_BYTE);
      } else if (value !== null) meter.spend(sizeOf(value, HEAP_BYTES) * UNITS_PER_BYTE);
      return value;
    },
  };
}
