// Rows as JSON and CSV text. A writer is compiled once per list of columns.
import {
  DAY_MS,
  FIRST_DAY,
  formatDate,
  formatTime,
  formatTimestamp,
  LAST_DAY,
  timestampOf,
} from "../core/types/calendar.ts";
import { formatDecimal } from "../core/types/decimal.ts";
import { type Field, isString, type SqlType, TIMESTAMP_3, type TimestampType } from "../core/types/sql-type.ts";
import { shortestFloat, valueToText } from "../core/types/text.ts";
import { UTC } from "../core/types/time-zone.ts";
import type { Exact, Row, Value } from "../core/types/value.ts";

export interface OutputOptions {
  /** `string` quotes BIGINT and DECIMAL, whose digits JavaScript's `JSON.parse` would round. */
  readonly numbers: "number" | "string";
}

export type ValueWriter = (value: Value) => string;

const PLAIN: OutputOptions = { numbers: "number" };

/** Writes a row as a JSON object on one line. Values beyond `columns` are left out. */
export function rowWriter(columns: readonly Field[], options: OutputOptions = PLAIN): (row: Row) => string {
  if (columns.length === 0) return () => "{}";
  const keys = columns.map(({ name }, i) => `${i === 0 ? "{" : ","}${JSON.stringify(name)}:`);
  const writers = columns.map(({ type }) => jsonWriter(type, options));
  return (row) => {
    let text = "";
    for (let i = 0; i < keys.length; i++) text += keys[i] + (row[i] === null ? "null" : writers[i](row[i]));
    return `${text}}`;
  };
}

/** Writes one value, or NULL, as JSON. */
function valueWriter(type: SqlType, options: OutputOptions = PLAIN): ValueWriter {
  const write = jsonWriter(type, options);
  return (value) => (value === null ? "null" : write(value));
}

// The casts in this file hold because a value has the form that its type prescribes.
function jsonWriter(type: SqlType, options: OutputOptions): ValueWriter {
  switch (type.kind) {
    case "CHAR":
    case "VARCHAR":
      return (value) => JSON.stringify(value);
    case "NULL":
    case "BOOLEAN":
    case "TINYINT":
    case "SMALLINT":
    case "INT":
      return String;
    case "BIGINT":
    case "DECIMAL":
      return options.numbers === "string" ? quoted(textWriter(type)) : textWriter(type);
    case "FLOAT":
    case "DOUBLE": {
      const write = textWriter(type);
      return (value) => (Number.isFinite(value) ? write(value) : `"${value}"`);
    }
    case "ARRAY": {
      const write = valueWriter(type.element, options);
      return (value) => `[${(value as Value[]).map(write).join(",")}]`;
    }
    case "MAP": {
      const writeKey = textWriter(type.key);
      const write = valueWriter(type.value, options);
      const entry = ([key, value]: Row): string =>
        `${JSON.stringify(key === null ? "null" : writeKey(key))}:${write(value)}`;
      return (value) => `{${(value as Row[]).map(entry).join(",")}}`;
    }
    case "ROW":
      return rowWriter(type.fields, options) as ValueWriter;
    default:
      return quoted(textWriter(type));
  }
}

function quoted(write: ValueWriter): ValueWriter {
  return (value) => `"${write(value)}"`;
}

/** Writes a value that is not NULL as bare text, which `readValue` reads back. Nested values are JSON. */
export function textWriter(type: SqlType): ValueWriter {
  switch (type.kind) {
    case "DECIMAL":
      return (value) => formatDecimal(value as Exact, type.scale);
    case "FLOAT":
      return (value) => String(shortestFloat(value as number));
    case "DATE":
      return (value) => formatDate(value as number);
    case "TIME":
      return (value) => formatTime(value as number, type.precision);
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return timestampWriter(type);
    case "INTERVAL_MONTH":
    case "INTERVAL_SECOND":
      return (value) => valueToText(value, type, UTC);
    case "ARRAY":
    case "MAP":
    case "ROW":
      return jsonWriter(type, PLAIN);
    default:
      return String;
  }
}

function timestampWriter({ kind, precision }: TimestampType): ValueWriter {
  const zone = kind === "TIMESTAMP_LTZ" ? "Z" : "";
  if (precision > 3) return (value) => formatTimestamp(value as Exact, precision, "T") + zone;
  // Neighbouring rows mostly share their day.
  let midnight = Number.NaN;
  let date = "";
  return (value) => {
    const millis = value as number;
    if (!(millis >= midnight && millis < midnight + DAY_MS)) {
      const day = Math.floor(millis / DAY_MS);
      midnight = day * DAY_MS;
      date = `${formatDate(day)}T`;
    }
    return date + formatTime(millis - midnight, precision) + zone;
  };
}

/** Null before there is a watermark. The final one, which is past every time, is the last moment of the year 9999. */
export function formatWatermark(millis: number, type: TimestampType | null): string | null {
  if (type === null || !(millis >= FIRST_DAY * DAY_MS)) return null;
  // A watermark has milliseconds even where its column has none.
  const shown = type.precision < 3 && millis % 1000 !== 0 ? { ...type, precision: TIMESTAMP_3.precision } : type;
  return textWriter(shown)(timestampOf(Math.min(millis, (LAST_DAY + 1) * DAY_MS - 1), 0, shown.precision));
}

/** The header line of a CSV export, with its line end. */
export function csvHeader(columns: readonly Field[]): string {
  return `${columns.map(({ name }) => csvText(name)).join(",")}\r\n`;
}

/** Writes a row as a CSV line, with its line end. NULL is an empty cell, and the empty string is `""`. */
export function csvRowWriter(columns: readonly Field[]): (row: Row) => string {
  const writers = columns.map(({ type }): ValueWriter => {
    const write = textWriter(type);
    return isString(type) ? (value) => csvText(value as string) : (value) => csvCell(write(value));
  });
  return (row) => `${writers.map((write, i) => (row[i] === null ? "" : write(row[i]))).join(",")}\r\n`;
}

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe marks it as text. */
function csvText(text: string): string {
  return csvCell(/^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/.test(text) ? `'${text}` : text);
}

/** Semicolons and tabs are quoted too, since a spreadsheet may split on them. */
function csvCell(text: string): string {
  return /^$|^\s|[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
