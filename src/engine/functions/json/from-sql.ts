// SQL values as JSON text, for JSON_OBJECT and its kin.
import { formatTimestamp } from "../../core/types/calendar.ts";
import { isNumeric, isTimestamp, type SqlType, STRING, sameType } from "../../core/types/sql-type.ts";
import { valueToText } from "../../core/types/text.ts";
import { UTC } from "../../core/types/time-zone.ts";
import type { Exact, Row, Value } from "../../core/types/value.ts";
import { numberText, objectText } from "./document.ts";

/** Holds text that is JSON already, and so goes into a document without quotes. */
export const JSON_TEXT: SqlType = { kind: "ROW", fields: [{ name: "$json", type: STRING }] };

export type JsonWriter = (value: Value) => string;

/** As Java writes it: with no zeros at the end of the fraction, but an instant's fraction in threes. */
function timestampText(ticks: Exact, precision: number, isInstant: boolean): string {
  const [seconds, fraction = ""] = formatTimestamp(ticks, precision, "T").split(".");
  const digits = fraction.padEnd(9, "0").replace(isInstant ? /(000)+$/ : /0+$/, "");
  return seconds + (digits && `.${digits}`) + (isInstant ? "Z" : "");
}

// The casts hold because a value has the form that its type prescribes.
function nonNullWriter(type: SqlType): JsonWriter {
  if (sameType(type, JSON_TEXT)) return (value) => String((value as Row)[0]);
  if (type.kind === "BOOLEAN") return String;
  if (type.kind === "ARRAY") {
    const write = jsonWriter(type.element);
    return (items) => `[${(items as Value[]).map((item) => write(item)).join(",")}]`;
  }
  if (type.kind === "MAP") {
    const write = jsonWriter(type.value);
    return (entries) =>
      objectText((entries as Row[]).map(([key, value]) => [valueToText(key, type.key, UTC), write(value)]));
  }
  if (type.kind === "ROW") {
    const writers = type.fields.map((field) => jsonWriter(field.type));
    return (row) => objectText(type.fields.map(({ name }, i) => [name, writers[i]((row as Row)[i])]));
  }
  if (isTimestamp(type))
    return (ticks) => `"${timestampText(ticks as Exact, type.precision, type.kind === "TIMESTAMP_LTZ")}"`;
  return (value) => {
    const text = valueToText(value, type, UTC);
    return isNumeric(type) && Number.isFinite(Number(value)) ? numberText(text) : JSON.stringify(text);
  };
}

export function jsonWriter(type: SqlType): JsonWriter {
  const write = nonNullWriter(type);
  return (value) => (value === null ? "null" : write(value));
}
