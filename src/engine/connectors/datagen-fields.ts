// Datagen's generator for each type, set up by the options under one prefix such as `fields.price`.
import { pack } from "../core/pack.ts";
import { DAY_MS, floorMod, timestampOf } from "../core/types/calendar.ts";
import { powerOfTen } from "../core/types/decimal.ts";
import { isInCalendar, rangeOf } from "../core/types/range.ts";
import { BIGINT, isFloating, isNumeric, isString, MAX_LENGTH, type SqlType, typeName } from "../core/types/sql-type.ts";
import { addExact, type Exact, exact, multiplyExact, type Row, type Value } from "../core/types/value.ts";
import type { OptionReader } from "./option-reader.ts";

/** What the generators of one row share. */
export interface GeneratorContext {
  /** The row's number, from 0. */
  readonly index: number;
  readonly now: number;
  /** From 0 up to 1, with 53 random bits. */
  random(): number;
}

export interface FieldGenerator {
  make(context: GeneratorContext): Value;
  /** About the most that a value takes as text. */
  readonly bytes: number;
  /** How many rows it can generate, if it is or contains a sequence. */
  readonly count?: number;
}

const DEFAULT_STRING_LENGTH = 100;
const DEFAULT_COLLECTION_LENGTH = 3;
const NUMBER_BYTES = 24;
const MAX_FLOAT = 3.4028234663852886e38;

export function compileField(prefix: string, type: SqlType, options: OptionReader): FieldGenerator {
  if (options.choice(`${prefix}.kind`, ["random", "sequence"]) === "sequence") return sequence(prefix, type, options);
  const field = listed(prefix, type, options) ?? random(prefix, type, options);
  const nullRate = options.fraction(`${prefix}.null-rate`) ?? 0;
  return nullRate === 0
    ? field
    : { ...field, make: (context) => (context.random() < nullRate ? null : field.make(context)) };
}

// The casts in this file hold because an option is read as a value of the type at hand.
function sequence(prefix: string, type: SqlType, options: OptionReader): FieldGenerator {
  if (!isNumeric(type) && !isString(type)) {
    throw options.failure(`\`${prefix}.kind\` cannot be 'sequence' for ${typeName(type)}. Use a number or a string.`);
  }
  const [start, end] = ["start", "end"].map((key) => {
    if (isNumeric(type)) options.value(`${prefix}.${key}`, type);
    return options.value(`${prefix}.${key}`, BIGINT) as Exact | undefined;
  });
  if (start === undefined || end === undefined || start > end) {
    throw options.failure(`A sequence needs \`${prefix}.start\` and an \`${prefix}.end\` that is no less.`);
  }
  const count = Number(BigInt(end) - BigInt(start)) + 1;
  const convert = (value: Exact): Value => {
    if (type.kind === "DECIMAL") return multiplyExact(value, powerOfTen(type.scale));
    if (isFloating(type)) return type.kind === "FLOAT" ? Math.fround(Number(value)) : Number(value);
    return isString(type) ? String(value) : value;
  };
  return { count, bytes: NUMBER_BYTES, make: ({ index }) => convert(addExact(start, index % count)) };
}

function listed(prefix: string, type: SqlType, options: OptionReader): FieldGenerator | undefined {
  const values = options.values(`${prefix}.values`, type);
  if (values === undefined) return undefined;
  const bytes = values.reduce((most: number, value) => Math.max(most, String(value).length), NUMBER_BYTES);
  return { bytes, make: (context) => values[Math.floor(context.random() * values.length)] };
}

function random(prefix: string, type: SqlType, options: OptionReader): FieldGenerator {
  const scalar = (make: FieldGenerator["make"]): FieldGenerator => ({ make, bytes: NUMBER_BYTES });
  switch (type.kind) {
    case "NULL":
      return scalar(() => null);
    case "BOOLEAN":
      return scalar((context) => context.random() < 0.5);
    case "TINYINT":
    case "SMALLINT":
    case "INT":
    case "BIGINT":
      return scalar(uniform(...bounds(prefix, type, options, ...rangeOf(type))));
    case "DECIMAL":
      return scalar(uniform(...bounds(prefix, type, options, 0, rangeOf(type)[1])));
    case "FLOAT":
    case "DOUBLE": {
      const isFloat = type.kind === "FLOAT";
      const [min, max] = bounds(prefix, type, options, 0, isFloat ? MAX_FLOAT : Number.MAX_VALUE).map(Number);
      return scalar((context) => {
        const share = context.random();
        const value = Math.min(max, Math.max(min, min * (1 - share) + max * share));
        return isFloat ? Math.fround(value) : value;
      });
    }
    case "INTERVAL_MONTH":
      return scalar(uniform(...bounds(prefix, BIGINT, options, 0, 1199)));
    case "INTERVAL_SECOND":
      return scalar(uniform(...bounds(prefix, BIGINT, options, 0, 100 * DAY_MS - 1)));
    case "DATE":
      return scalar(({ now }) => Math.floor(now / DAY_MS));
    case "TIME":
      return scalar(({ now }) => timestampOf(floorMod(now, DAY_MS), 0, Math.min(type.precision, 3)));
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ": {
      const past = options.duration(`${prefix}.max-past`) ?? 0;
      if (!isInCalendar(-past)) throw options.failure(`\`${prefix}.max-past\` reaches back before the year 1.`);
      return scalar((context) =>
        timestampOf(context.now - Math.floor(context.random() * (past + 1)), 0, type.precision),
      );
    }
    case "CHAR":
    case "VARCHAR":
      return text(prefix, type.kind, type.length, options);
    case "ARRAY": {
      const length = options.count(`${prefix}.length`, 0) ?? DEFAULT_COLLECTION_LENGTH;
      const { make, bytes, count } = compileField(`${prefix}.element`, type.element, options);
      return { bytes: length * bytes, count, make: (context) => Array.from({ length }, () => make(context)) };
    }
    case "MAP": {
      const length = options.count(`${prefix}.length`, 0) ?? DEFAULT_COLLECTION_LENGTH;
      const key = compileField(`${prefix}.key`, type.key, options);
      const value = compileField(`${prefix}.value`, type.value, options);
      const make = (context: GeneratorContext): Row[] => {
        const entries = new Map<string, Row>();
        for (let i = 0; i < length; i++) {
          const entry = [key.make(context), value.make(context)];
          const id = pack(entry[0]);
          if (!entries.has(id)) entries.set(id, entry);
        }
        return [...entries.values()];
      };
      return { bytes: length * (key.bytes + value.bytes), count: leastCount([key, value]), make };
    }
    case "ROW": {
      const fields = type.fields.map((field) => compileField(`${prefix}.${field.name}`, field.type, options));
      const bytes = fields.reduce((sum, field) => sum + field.bytes, 0);
      return { bytes, count: leastCount(fields), make: (context) => fields.map((field) => field.make(context)) };
    }
  }
}

function leastCount(fields: readonly FieldGenerator[]): number {
  return Math.min(...fields.map((field) => field.count ?? Infinity));
}

function bounds(prefix: string, type: SqlType, options: OptionReader, least: Exact, most: Exact): [Exact, Exact] {
  const max = (options.value(`${prefix}.max`, type) as Exact | undefined) ?? most;
  const min = (options.value(`${prefix}.min`, type) as Exact | undefined) ?? (max < least ? -most : least);
  if (min <= max && Number.isFinite(Number(min)) && Number.isFinite(Number(max))) return [min, max];
  throw options.failure(`\`${prefix}.min\` and \`${prefix}.max\` must be finite, and the first no greater.`);
}

/** Whole numbers from `min` to `max`, both included. */
function uniform(min: Exact, max: Exact): FieldGenerator["make"] {
  const span = BigInt(max) - BigInt(min) + 1n;
  const size = Number(span);
  if (size <= 2 ** 40) return (context) => addExact(min, Math.floor(context.random() * size));
  const bits = (context: GeneratorContext): bigint => BigInt(context.random() * 2 ** 53);
  return (context) => exact(BigInt(min) + (((bits(context) << 106n) | (bits(context) << 53n) | bits(context)) % span));
}

/** Hexadecimal digits, as in Flink. */
function text(prefix: string, kind: "CHAR" | "VARCHAR", declared: number, options: OptionReader): FieldGenerator {
  const length = options.count(`${prefix}.length`, 1) ?? (declared === MAX_LENGTH ? DEFAULT_STRING_LENGTH : declared);
  if (length > declared || (kind === "CHAR" && length < declared)) {
    throw options.failure(`\`${prefix}.length\` is ${length}, which does not fit ${kind}(${declared}).`);
  }
  const varies = kind === "VARCHAR" && options.choice(`${prefix}.var-len`, ["true", "false"]) === "true";
  const make = (context: GeneratorContext): string => {
    const wanted = varies ? 1 + Math.floor(context.random() * length) : length;
    let digits = "";
    while (digits.length < wanted) digits += (2 ** 28 + Math.floor(context.random() * 2 ** 28)).toString(16).slice(1);
    return digits.slice(0, wanted);
  };
  return { bytes: length, make };
}
