// Conversions between types. A converter is chosen once for a pair of types, so no row pays for the choice.
import { DAY_MS, floorMod, millisOf, nanosOf, timestampOf } from "./calendar.ts";
import { codePointLength, codePointSlice } from "./code-points.ts";
import { asDecimal, isExact, isNested, pairedParts, sameForm } from "./coercion.ts";
import { mapBuilder } from "./compare.ts";
import { parseDecimal, powerOfTen, rescale } from "./decimal.ts";
import { parseBoolean, parseDate, parseFloating, parseInteger, parseTime, parseTimestamp } from "./parse.ts";
import { isInCalendar, rangeTest } from "./range.ts";
import { isFloating, isInteger, isString, isTimestamp, type SqlType, type TimestampType } from "./sql-type.ts";
import { valueToText } from "./text.ts";
import type { TimeZone } from "./time-zone.ts";
import { type Exact, exact, type Row, type Value } from "./value.ts";

/** Takes a value that is not NULL. Gives undefined when the other type has no such value. */
export type Converter = (value: Value) => Value | undefined;

/** A converter whose parameter may have any narrower type, such as `string`, which follows from the source type. */
type TypedConverter<Result> = (value: never) => Result | undefined;

/** Undefined when no value of the one type can be cast to the other. */
export function converter(from: SqlType, to: SqlType, zone: TimeZone): Converter | undefined {
  // The cast holds because the converter was chosen by `from`, so it gets the values that it declares.
  return (sameForm(from, to) ? (value: Value): Value => value : chooseConverter(from, to, zone)) as
    | Converter
    | undefined;
}

function chooseConverter(from: SqlType, to: SqlType, zone: TimeZone): TypedConverter<Value> | undefined {
  switch (to.kind) {
    case "CHAR":
    case "VARCHAR":
      return (value: Value) => fitLength(valueToText(value, from, zone), to.length, to.kind === "CHAR");
    case "BOOLEAN":
      if (isString(from)) return parseBoolean;
      return isInteger(from) ? (value: Exact) => value !== 0 : undefined;
    case "TINYINT":
    case "SMALLINT":
    case "INT":
    case "BIGINT":
      return chain(toInteger(from), within(to));
    case "DECIMAL":
      return chain(toDecimal(from, to.scale), within(to));
    case "DOUBLE":
      return toDouble(from);
    case "FLOAT":
      return chain(toDouble(from), toFloat);
    case "DATE":
      if (isString(from)) return (text: string) => parseDate(text.trim());
      if (!isTimestamp(from)) return undefined;
      return chain(wallClock(from, zone), (millis) => (isInCalendar(millis) ? Math.floor(millis / DAY_MS) : undefined));
    case "TIME":
      return chain(toTime(from, zone), (millis) => timestampOf(millis, 0, Math.min(to.precision, 3)));
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return toTimestamp(from, to, zone);
    case "ARRAY":
    case "MAP":
    case "ROW":
      return isNested(from) ? toNested(from, to, zone) : undefined;
    case "NULL":
    case "INTERVAL_MONTH":
    case "INTERVAL_SECOND":
      return undefined;
  }
}

function chain<T, Result>(
  first: TypedConverter<T> | undefined,
  next: (value: T) => Result | undefined,
): TypedConverter<Result> | undefined {
  if (first === undefined) return undefined;
  return (value) => {
    const between = first(value);
    return between === undefined ? undefined : next(between);
  };
}

function fitLength(text: string, length: number, pad: boolean): string {
  const cut = text.length > length ? codePointSlice(text, 0, length) : text;
  return pad ? cut + " ".repeat(length - codePointLength(cut)) : cut;
}

function within(type: SqlType): (value: Exact) => Exact | undefined {
  const fits = rangeTest(type);
  return (value) => (fits(value) ? value : undefined);
}

/** a ÷ b, rounded toward zero. b is not zero. */
export function divideTruncated(a: Exact, b: Exact): Exact {
  return typeof a === "number" && typeof b === "number" ? (a - (a % b)) / b + 0 : exact(BigInt(a) / BigInt(b));
}

/** The whole part of a double, unless it is NaN or infinite. */
function wholePart(value: number): Exact | undefined {
  const whole = Math.trunc(value) + 0;
  if (Number.isSafeInteger(whole)) return whole;
  return Number.isFinite(whole) ? BigInt(whole) : undefined;
}

function toInteger(from: SqlType): TypedConverter<Exact> | undefined {
  if (isString(from)) return (text: string) => parseInteger(text.trim());
  if (isFloating(from)) return wholePart;
  if (from.kind !== "DECIMAL") return toDecimal(from, 0);
  const one = powerOfTen(from.scale);
  return (value: Exact) => divideTruncated(value, one);
}

function toDecimal(from: SqlType, scale: number): TypedConverter<Exact> | undefined {
  if (isString(from)) return (text: string) => parseDecimal(text.trim(), scale);
  if (isFloating(from)) return (value: number) => parseDecimal(String(value), scale);
  if (from.kind === "BOOLEAN") return (value: boolean) => (value ? powerOfTen(scale) : 0);
  const own = asDecimal(from).scale;
  return isExact(from) ? (value: Exact) => rescale(value, own, scale) : undefined;
}

/** The nearest double. Powers of ten up to 10^22 are exact, so one division rounds correctly. */
function decimalToDouble(scale: number): (value: Exact) => number {
  const one = Number(powerOfTen(scale));
  return (value) => (typeof value === "number" && scale <= 22 ? value / one : Number(`${value}e-${scale}`));
}

function toDouble(from: SqlType): TypedConverter<number> | undefined {
  if (isString(from)) return (text: string) => parseFloating(text.trim());
  if (from.kind === "DECIMAL") return decimalToDouble(from.scale);
  return isInteger(from) || isFloating(from) || from.kind === "BOOLEAN" ? Number : undefined;
}

function toFloat(value: number): number | undefined {
  const rounded = Math.fround(value);
  return Number.isFinite(value) && !Number.isFinite(rounded) ? undefined : rounded;
}

/** Gives the wall clock, in milliseconds since 1970, of a DATE, TIME or timestamp. */
export function wallClock(type: SqlType, zone: TimeZone): ((value: Exact) => number) | undefined {
  if (type.kind === "DATE") return (days) => Number(days) * DAY_MS;
  if (type.kind === "TIME") return Number;
  if (!isTimestamp(type)) return undefined;
  const { precision } = type;
  if (type.kind === "TIMESTAMP") return (ticks) => millisOf(ticks, precision);
  return (ticks) => zone.toLocal(millisOf(ticks, precision));
}

function toTime(from: SqlType, zone: TimeZone): TypedConverter<number> | undefined {
  if (isString(from)) return (text: string) => parseTime(text.trim());
  return from.kind === "DATE" ? undefined : chain(wallClock(from, zone), (millis) => floorMod(millis, DAY_MS));
}

function toTimestamp(from: SqlType, to: TimestampType, zone: TimeZone): TypedConverter<Exact> | undefined {
  const isInstant = to.kind === "TIMESTAMP_LTZ";
  const make = (millis: number, nanos: number): Exact | undefined =>
    isInCalendar(millis) ? timestampOf(millis, nanos, to.precision) : undefined;
  const fromLocal = (millis: number, nanos: number): Exact | undefined =>
    make(isInstant ? zone.toInstant(millis) : millis, nanos);
  if (isString(from)) {
    return (text: string) => {
      const time = parseTimestamp(text.trim());
      if (time?.offset === undefined) return time && fromLocal(time.millis, time.nanos);
      const instant = time.millis - time.offset;
      return make(isInstant ? instant : zone.toLocal(instant), time.nanos);
    };
  }
  const precision = isTimestamp(from) ? from.precision : 0;
  if (from.kind === to.kind) return (ticks: Exact) => make(millisOf(ticks, precision), nanosOf(ticks, precision));
  const local = wallClock(from, zone);
  return local && ((value: Exact) => fromLocal(local(value), nanosOf(value, precision)));
}

function convertEach(
  values: readonly Value[],
  convert: (value: Value, i: number) => Value | undefined,
): Row | undefined {
  const converted = values.map((value, i) => (value === null ? null : convert(value, i)));
  return converted.every((value) => value !== undefined) ? converted : undefined;
}

function toNested(from: SqlType, to: SqlType, zone: TimeZone): TypedConverter<Value> | undefined {
  const parts = pairedParts(from, to)?.map(([a, b]) => converter(a, b, zone));
  if (parts === undefined || !parts.every((part) => part !== undefined)) return undefined;
  if (to.kind === "ARRAY") return (items: Value[]) => convertEach(items, parts[0]);
  const convertRow = (row: Row): Row | undefined => convertEach(row, (value, i) => parts[i](value));
  if (to.kind !== "MAP") return convertRow;
  const build = mapBuilder(to.key);
  return (entries: Row[]) => {
    const converted = entries.map(convertRow);
    return converted.every((entry) => entry !== undefined) ? build(converted) : undefined;
  };
}
