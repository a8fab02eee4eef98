// Rounding numbers. A double is rounded as the shortest decimal that denotes it, so ROUND(1.005E0, 2) is 1.01.
import { divideTruncated } from "../../core/types/cast.ts";
import { asDecimal, MAX_PRECISION } from "../../core/types/coercion.ts";
import { divideRounded, powerOfTen, rescale } from "../../core/types/decimal.ts";
import { rangeTest } from "../../core/types/range.ts";
import { decimal, isFloating } from "../../core/types/sql-type.ts";
import { shortestFloat } from "../../core/types/text.ts";
import { addExact, type Exact, exact, multiplyExact } from "../../core/types/value.ts";
import type { ScalarCall, ScalarDefinition, ScalarOperation, TypeStrategy } from "../define.ts";
import { overflow } from "../failures.ts";
import { ANY, AS_INT, NUMBER, TEXT } from "../parameters.ts";
import { prepareTimeRounding, timeRoundingType } from "./time-rounding.ts";

type Division = (a: Exact, b: Exact) => Exact;

/** More digits than any decimal or double has, so dropping more would change nothing. */
const MAX_DROPPED = 400;

function dropDigits(value: Exact, count: number, divide: Division): Exact {
  return divide(value, powerOfTen(Math.min(count, MAX_DROPPED)));
}

function roundDouble(value: number, places: number, divide: Division): number {
  if (!Number.isFinite(value)) return value;
  const [mantissa, exponent] = value.toExponential().split("e");
  const [whole, fraction = ""] = mantissa.split(".");
  const dropped = fraction.length - Number(exponent) - places;
  return dropped <= 0 ? value : Number(`${dropDigits(exact(BigInt(whole + fraction)), dropped, divide)}e${-places}`);
}

function preparePlaces(divide: Division, { args, type, env }: ScalarCall): ScalarOperation {
  if (type.kind === "DOUBLE") return (value: number, places = 0) => roundDouble(value, places, divide);
  if (type.kind === "FLOAT") {
    return (value: number, places = 0) => Math.fround(roundDouble(shortestFloat(value), places, divide));
  }
  const fromScale = asDecimal(args[0].type).scale;
  const toScale = asDecimal(type).scale;
  const fits = rangeTest(type);
  return (value: Exact, places = 0) => {
    const dropped = Math.min(Math.max(fromScale - places, 0), MAX_DROPPED);
    const result = rescale(dropDigits(value, dropped, divide), fromScale - dropped, toScale);
    return fits(result) ? result : env.fail(overflow(type));
  };
}

/** A decimal loses the places that a constant drops, and gains a digit for the carry. */
const PLACES_TYPE: TypeStrategy = ([{ type }, places]) => {
  const kept = places === undefined ? 0 : places.constant;
  if (type.kind !== "DECIMAL" || typeof kept !== "number" || kept >= type.scale) return type;
  const scale = Math.max(kept, 0);
  return decimal(Math.min(type.precision - type.scale + scale + 1, MAX_PRECISION), scale);
};

function toPlaces(name: string, summary: string, divide: Division): ScalarDefinition {
  return {
    name,
    usage: `${name}(x[, places])`,
    summary,
    takes: [NUMBER],
    optional: [AS_INT],
    gives: PLACES_TYPE,
    prepare: (call) => preparePlaces(divide, call),
  };
}

function toWhole(name: string, aliases: readonly string[], direction: 1 | -1): ScalarDefinition {
  return {
    name,
    aliases,
    usage: `${name}(x), ${name}(time TO unit)`,
    summary: `x rounded ${direction > 0 ? "up" : "down"} to a whole number, or a time to a whole unit. Weeks start on Sunday.`,
    takes: [ANY],
    optional: [TEXT],
    gives: (args) => {
      if (args.length > 1) return timeRoundingType(args);
      const type = NUMBER(args[0].type);
      return type?.kind === "DECIMAL" ? decimal(type.precision, 0) : type;
    },
    prepare: (call) => {
      if (call.args.length > 1) return prepareTimeRounding(call, direction > 0);
      if (isFloating(call.type)) return (value: number) => (direction > 0 ? Math.ceil(value) : Math.floor(value)) + 0;
      const one = powerOfTen(asDecimal(call.args[0].type).scale);
      return (value: Exact) => {
        const whole = divideTruncated(value, one);
        const back = multiplyExact(whole, one);
        return (direction > 0 ? back < value : back > value) ? addExact(whole, direction) : whole;
      };
    },
  };
}

export const ROUNDING: readonly ScalarDefinition[] = [
  toPlaces("ROUND", "x rounded half away from zero. Negative places round to tens, hundreds and so on.", divideRounded),
  toPlaces("TRUNCATE", "x rounded toward zero.", divideTruncated),
  toWhole("FLOOR", [], -1),
  toWhole("CEIL", ["CEILING"], 1),
];
