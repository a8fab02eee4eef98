// Names and values as SQL text. All that a user passes is quoted here, except what the API takes as raw SQL.
import type { Options } from "../answers.ts";
import { Decimal } from "../json.ts";
import type { Parameter } from "../statements.ts";

type DurationUnit = "millisecond" | "second" | "minute" | "hour" | "day" | "week" | "month" | "year";

/** Such as `5 minutes`. */
export type Duration = `${number} ${DurationUnit}${"" | "s"}`;

export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export function quoteNames(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function intervalSql(duration: Duration): string {
  return `INTERVAL ${quoteText(duration)}`;
}

/** Each as `'key' = 'value'`. */
export function optionsSql(options: Options): string[] {
  return Object.entries(options).map(([key, value]) => `${quoteText(key)} = ${quoteText(String(value))}`);
}

export function literalSql(value: Parameter): string {
  if (typeof value === "string") return quoteText(value);
  if (value === null || typeof value === "boolean") return String(value).toUpperCase();
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : `CAST('${value}' AS DOUBLE)`;
  // Without the cast, a small one would be an INT, and be read back as a number.
  if (typeof value === "bigint") return BigInt.asIntN(32, value) === value ? `CAST(${value} AS BIGINT)` : `${value}`;
  if (value instanceof Decimal) return value.digits.includes(".") ? value.digits : wholeDecimal(value.digits);
  if (value instanceof Date) return `CAST('${value.toISOString()}' AS TIMESTAMP_LTZ(3))`;
  if (Array.isArray(value)) return `ARRAY[${Array.from(value, literalSql).join(", ")}]`;
  throw new TypeError(`Expected a column, an expression or a constant, but got ${String(value)}.`);
}

function wholeDecimal(digits: string): string {
  return `CAST(${digits} AS DECIMAL(${digits.replace("-", "").length}, 0))`;
}

export function countSql(count: number): string {
  if (!Number.isSafeInteger(count) || count < 0) throw new RangeError(`${count} is not a count of rows.`);
  return String(count);
}
