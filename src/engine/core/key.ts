// Encodes values as state keys: strings that compare with `<` as their values do in SQL. No encoded value is a prefix
// of another, so a key of several columns is their concatenation. Keys hold only U+0020 to U+D7FF, so they have no
// control character, and sort the same way in UTF-8. Keys are stored, so the encoding must not change.
import type { SqlType } from "./types/sql-type.ts";
import type { Exact, Row, Value } from "./types/value.ts";

/** Sorts after every encoded value, so `prefix + AFTER` is above all keys that continue `prefix` with more values. */
export const AFTER = "~";

const NULL_FIRST = "!";
const NULL_LAST = "}";

export interface SortKey {
  readonly column: number;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export type KeyEncoder = (row: Row) => string;
export type ValueEncoder = (value: Value) => string;

/**
 * A character for the sign and the digit count comes first, so longer numbers sort further from zero. A negative number
 * has each digit d written as 9 - d. So 42 is "Q42", and -42 is "M57".
 */
export function integerKey(value: Exact): string {
  if (value >= 0) {
    const digits = String(value);
    return String.fromCharCode(0x4f + digits.length) + digits;
  }
  const digits = String(-value);
  let key = String.fromCharCode(0x4f - digits.length);
  for (let i = 0; i < digits.length; i++) key += String.fromCharCode(0x69 - digits.charCodeAt(i));
  return key;
}

/** Decodes the `integerKey` that a key starts with. It must be a safe integer. */
export function leadingInteger(key: string): number {
  const length = key.charCodeAt(0) - 0x4f;
  if (length > 0) return Number(key.slice(1, 1 + length));
  let value = 0;
  for (let i = 1; i <= -length; i++) value = value * 10 - (0x39 - key.charCodeAt(i));
  return value;
}

const BITS = new DataView(new ArrayBuffer(8));

/** The double's bits in hexadecimal, flipped so that they sort as the numbers do. NaN sorts last. */
function floatKey(value: number): string {
  if (Number.isNaN(value)) return "G";
  BITS.setFloat64(0, value + 0);
  const flip = value < 0 ? -1 : 0;
  const high = (BITS.getInt32(0) ^ (flip | 0x80000000)) >>> 0;
  const low = (BITS.getInt32(4) ^ flip) >>> 0;
  return `F${high.toString(16).padStart(8, "0")}${low.toString(16).padStart(8, "0")}`;
}

const NEEDS_ESCAPE = /[^"-\ud7fd]/;
const ESCAPED = /[^"-\ud7fd]/g;

/**
 * A space ends the string, and "!" starts an escape, so characters up to "!" are escaped. So are those from U+D7FE up,
 * with surrogates last, which gives code point order.
 */
function stringKey(value: string): string {
  return `S${NEEDS_ESCAPE.test(value) ? value.replace(ESCAPED, escapeUnit) : value} `;
}

function escapeUnit(unit: string): string {
  const code = unit.charCodeAt(0);
  if (code <= 0x21) return `!${String.fromCharCode(0x40 + code)}`;
  const isSurrogate = code >= 0xd800 && code <= 0xdfff;
  return (isSurrogate ? "\ud7ff" : "\ud7fe") + code.toString(16);
}

/** Reverses the sort order, for DESC. ASCII maps to ASCII. A higher character gets a space in front, to sort first. */
function reversed(key: string): string {
  let result = "";
  for (let i = 0; i < key.length; i++) {
    const code = key.charCodeAt(i);
    result += code < 0x7e ? String.fromCharCode(0x9e - code) : ` ${String.fromCharCode(0xd87d - code)}`;
  }
  return result;
}

// The casts below hold because a column's values have the form that its type prescribes.
function nonNullEncoder(type: SqlType): ValueEncoder {
  switch (type.kind) {
    case "BOOLEAN":
      return (value) => (value ? "T" : "F");
    case "FLOAT":
    case "DOUBLE":
      return floatKey as ValueEncoder;
    case "CHAR":
    case "VARCHAR":
      return stringKey as ValueEncoder;
    case "ARRAY": {
      const element = valueEncoder(type.element);
      return (value) => `A${(value as Value[]).map((item) => element(item)).join("")} `;
    }
    case "MAP": {
      const entry = keyEncoder([type.key, type.value]);
      return (value) => `M${(value as Row[]).map(entry).sort().join("")} `;
    }
    case "ROW": {
      const fields = keyEncoder(type.fields.map((field) => field.type));
      return (value) => `R${fields(value as Row)}`;
    }
    default:
      return integerKey as ValueEncoder;
  }
}

export function valueEncoder(type: SqlType, descending = false, nullsFirst = true): ValueEncoder {
  const encode = nonNullEncoder(type);
  const nullKey = nullsFirst ? NULL_FIRST : NULL_LAST;
  if (descending) return (value) => (value === null ? nullKey : reversed(encode(value)));
  return (value) => (value === null ? nullKey : encode(value));
}

function columnsEncoder(columns: readonly number[], encoders: readonly ValueEncoder[]): KeyEncoder {
  if (columns.length === 1) {
    const [column] = columns;
    const [encode] = encoders;
    return (row) => encode(row[column]);
  }
  return (row) => {
    let key = "";
    for (let i = 0; i < columns.length; i++) key += encoders[i](row[columns[i]]);
    return key;
  };
}

/** Encodes the given columns, by default all, of rows that have these types. */
export function keyEncoder(types: readonly SqlType[], columns: readonly number[] = [...types.keys()]): KeyEncoder {
  return columnsEncoder(
    columns,
    columns.map((column) => valueEncoder(types[column])),
  );
}

export function sortEncoder(types: readonly SqlType[], order: readonly SortKey[]): KeyEncoder {
  return columnsEncoder(
    order.map((key) => key.column),
    order.map((key) => valueEncoder(types[key.column], key.descending, key.nullsFirst)),
  );
}
