// Values as text, the way CAST to STRING writes them.
import { DAY_MS, formatDate, formatTime, formatTimestamp, millisOf, nanosOf, timestampOf } from "./calendar.ts";
import { partsOf } from "./coercion.ts";
import { formatDecimal } from "./decimal.ts";
import type { SqlType } from "./sql-type.ts";
import type { TimeZone } from "./time-zone.ts";
import type { Exact, Row, Value } from "./value.ts";

/** As Java writes a double: always with a fraction, and with an exponent outside 0.001 to 10,000,000. */
export function formatDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 1e7)) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split("e");
  return `${digits.includes(".") ? digits : `${digits}.0`}E${Number(exponent)}`;
}

/** The double with the fewest digits that rounds to this FLOAT: 0.1 rather than 0.10000000149011612. */
export function shortestFloat(value: number): number {
  for (let digits = 2; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

function formatMonths(months: number): string {
  const size = Math.abs(months);
  return `${months < 0 ? "-" : "+"}${Math.floor(size / 12)}-${String(size % 12).padStart(2, "0")}`;
}

function formatMillis(millis: number): string {
  const size = Math.abs(millis);
  return `${millis < 0 ? "-" : "+"}${Math.floor(size / DAY_MS)} ${formatTime(size % DAY_MS, 3)}`;
}

// The casts below hold because a value has the form that its type prescribes.
export function valueToText(value: Value, type: SqlType, timeZone: TimeZone): string {
  if (value === null) return "NULL";
  switch (type.kind) {
    case "NULL":
    case "CHAR":
    case "VARCHAR":
    case "TINYINT":
    case "SMALLINT":
    case "INT":
    case "BIGINT":
      return String(value);
    case "BOOLEAN":
      return value ? "TRUE" : "FALSE";
    case "FLOAT":
      return formatDouble(shortestFloat(value as number));
    case "DOUBLE":
      return formatDouble(value as number);
    case "DECIMAL":
      return formatDecimal(value as Exact, type.scale);
    case "DATE":
      return formatDate(value as number);
    case "TIME":
      return formatTime(value as number, type.precision);
    case "TIMESTAMP":
      return formatTimestamp(value as Exact, type.precision, " ");
    case "TIMESTAMP_LTZ": {
      const local = timeZone.toLocal(millisOf(value as Exact, type.precision));
      const ticks = timestampOf(local, nanosOf(value as Exact, type.precision), type.precision);
      return formatTimestamp(ticks, type.precision, " ");
    }
    case "INTERVAL_MONTH":
      return formatMonths(value as number);
    case "INTERVAL_SECOND":
      return formatMillis(value as number);
    case "ARRAY":
      return `[${(value as Value[]).map((item) => valueToText(item, type.element, timeZone)).join(", ")}]`;
    case "MAP":
      return `{${(value as Row[]).map((entry) => partsToText(entry, type, timeZone).join("=")).join(", ")}}`;
    case "ROW":
      return `(${partsToText(value as Row, type, timeZone).join(", ")})`;
  }
}

function partsToText(parts: Row, type: SqlType, timeZone: TimeZone): string[] {
  return partsOf(type).map((part, i) => valueToText(parts[i], part, timeZone));
}
