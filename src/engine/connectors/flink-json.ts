// JSON with the very bytes that Flink's `json` format writes. A message's partition follows from the bytes of its key,
// and so does compaction, so a topic that Flink has written can be continued only with the same bytes.
import { formatTime, formatTimestamp } from "../core/types/calendar.ts";
import { formatDecimal } from "../core/types/decimal.ts";
import type { Field, SqlType } from "../core/types/sql-type.ts";
import { formatDouble, shortestFloat } from "../core/types/text.ts";
import type { Exact, Row, Value } from "../core/types/value.ts";
import { textWriter, type ValueWriter } from "../formats/output.ts";

export interface JsonStyle {
  /** A `T` between date and time, in place of a space. */
  readonly isoTimes: boolean;
  readonly plainDecimals: boolean;
  readonly omitsNulls: boolean;
}

export function objectWriter(fields: readonly Field[], style: JsonStyle): (row: Row) => string {
  const names = fields.map(({ name }) => `${stringJson(name)}:`);
  const writers = fields.map(({ type }) => nullableWriter(type, style));
  return (row) => {
    const kept = [...names.keys()].filter((i) => !style.omitsNulls || row[i] !== null);
    return `{${kept.map((i) => names[i] + writers[i](row[i])).join(",")}}`;
  };
}

function nullableWriter(type: SqlType, style: JsonStyle): ValueWriter {
  const write = writerOf(type, style);
  return (value) => (value === null ? "null" : write(value));
}

// The casts hold because a value has the form that its type prescribes.
function writerOf(type: SqlType, style: JsonStyle): ValueWriter {
  switch (type.kind) {
    case "CHAR":
    case "VARCHAR":
      return (value) => stringJson(value as string);
    case "FLOAT":
    case "DOUBLE":
      return (value) => {
        if (!Number.isFinite(value)) return `"${value}"`;
        return formatDouble(type.kind === "FLOAT" ? shortestFloat(value as number) : (value as number));
      };
    case "DECIMAL":
      return (value) => (style.plainDecimals ? formatDecimal : shortestDecimal)(value as Exact, type.scale);
    case "DATE": {
      const write = textWriter(type);
      return (value) => `"${write(value)}"`;
    }
    case "TIME":
      return (value) => `"${trimFraction(formatTime(value as number, 3))}"`;
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ": {
      const separator = style.isoTimes ? "T" : " ";
      const zone = type.kind === "TIMESTAMP" ? "" : "Z";
      return (value) => `"${trimFraction(formatTimestamp(value as Exact, type.precision, separator))}${zone}"`;
    }
    case "ARRAY": {
      const write = nullableWriter(type.element, style);
      return (value) => `[${(value as Value[]).map(write).join(",")}]`;
    }
    case "MAP": {
      const writeKey = textWriter(type.key);
      const write = nullableWriter(type.value, style);
      const entry = ([key, value]: Row): string =>
        `${stringJson(key === null ? "null" : writeKey(key))}:${write(value)}`;
      return (value) => `{${(value as Row[]).map(entry).join(",")}}`;
    }
    case "ROW":
      return objectWriter(type.fields, style) as ValueWriter;
    default:
      return String;
  }
}

/** Jackson escapes surrogates, and writes its escapes in upper case. */
function stringJson(text: string): string {
  return JSON.stringify(text).replace(/\\u(....)|\\.|[\ud800-\udfff]/g, (found, code?: string) =>
    found.length === 2 ? found : `\\u${(code ?? found.charCodeAt(0).toString(16)).toUpperCase()}`,
  );
}

function trimFraction(time: string): string {
  return time.includes(".") ? time.replace(/\.?0*$/, "") : time;
}

/** As Java writes a BigDecimal without its trailing zeros: 1200 is 1.2E+3. */
function shortestDecimal(unscaled: Exact, scale: number): string {
  if (unscaled === 0) return "0";
  const [sign, all] = unscaled < 0 ? ["-", String(-unscaled)] : ["", String(unscaled)];
  const digits = all.replace(/0+$/, "");
  const exponent = all.length - 1 - scale;
  if (exponent < digits.length && exponent >= -6) return trimFraction(formatDecimal(unscaled, scale));
  return `${sign}${digits[0]}${digits.length > 1 ? "." : ""}${digits.slice(1)}E${exponent > 0 ? "+" : ""}${exponent}`;
}
