// CAST, TRY_CAST and TYPEOF. The conversions themselves are in core/types/cast.ts.
import { LIMITS } from "../../core/limits.ts";
import { converter } from "../../core/types/cast.ts";
import { partsOf } from "../../core/types/coercion.ts";
import { isNumeric, isTimestamp, type SqlType, STRING, typeName } from "../../core/types/sql-type.ts";
import { valueToText } from "../../core/types/text.ts";
import { UTC } from "../../core/types/time-zone.ts";
import type { Value } from "../../core/types/value.ts";
import type { ScalarDefinition, TypeStrategy } from "../define.ts";
import { quoted } from "../failures.ts";
import { ANY, CONDITION } from "../parameters.ts";
import { ArgumentError } from "../scalar.ts";

function advice(from: SqlType, to: SqlType): string {
  if (isNumeric(from) && isTimestamp(to)) return " Use TO_TIMESTAMP_LTZ(number, precision).";
  return isTimestamp(from) && isNumeric(to) ? " Use EXTRACT(EPOCH FROM timestamp)." : "";
}

function padsTooFar(type: SqlType): boolean {
  return type.kind === "CHAR" ? type.length > LIMITS.valueLength : partsOf(type).some(padsTooFar);
}

const TARGET: TypeStrategy = ([{ type: from }], to) => {
  if (to === undefined) return undefined;
  if (padsTooFar(to)) throw new ArgumentError(`A CHAR holds at most ${LIMITS.valueLength} characters. Use STRING.`);
  if (converter(from, to, UTC) !== undefined) return to;
  throw new ArgumentError(`${typeName(from)} cannot be cast to ${typeName(to)}.${advice(from, to)}`);
};

export const CONVERSION: readonly ScalarDefinition[] = [
  {
    name: "CAST",
    usage: "CAST(x AS type)",
    summary: "x as another type. A value that the type cannot hold is an error.",
    takes: [ANY],
    gives: TARGET,
    prepare: ({ args: [{ type: from }], type, env, zone }) => {
      const convert = converter(from, type, zone);
      return (value: Value) =>
        convert?.(value) ?? env.fail(`Cannot cast ${quoted(valueToText(value, from, zone))} to ${typeName(type)}.`);
    },
  },
  {
    name: "TRY_CAST",
    usage: "TRY_CAST(x AS type)",
    summary: "As CAST, but NULL in place of an error.",
    takes: [ANY],
    gives: TARGET,
    prepare: ({ args: [{ type: from }], type, zone }) => {
      const convert = converter(from, type, zone);
      return (value: Value) => convert?.(value) ?? null;
    },
  },
  {
    name: "TYPEOF",
    usage: "TYPEOF(x)",
    summary: "The type of x, as DDL writes it.",
    takes: [ANY],
    optional: [CONDITION],
    gives: STRING,
    compile: ({ args: [{ type }] }) => {
      const name = typeName(type);
      return () => name;
    },
  },
];
