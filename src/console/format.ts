// Figures and values as text.
import type { Value } from "../client/index.ts";

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export function count(value: number): string {
  return WHOLE.format(value);
}

export function compact(value: number): string {
  return Math.abs(value) >= 1e15 ? value.toExponential(1) : COMPACT.format(value);
}

export function plural(value: number, one: string, many = `${one}s`): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}

export function rate(rates: readonly number[]): string {
  const last = rates.at(-1);
  if (last === undefined) return "–";
  if (last >= 10_000) return `${compact(last)}/s`;
  return `${last >= 10 || last === 0 ? count(last) : last.toFixed(1)}/s`;
}

export function bytes(value: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(value, 1)) / 10));
  const scaled = value / 1024 ** power;
  return `${scaled.toFixed(power > 0 && scaled < 10 ? 1 : 0)} ${["B", "KB", "MB", "GB"][power]}`;
}

/** Whether this is the maximum watermark, which a bounded input sends when it ends. */
export function isFinal(watermark: string | null): boolean {
  return watermark?.startsWith("9999-12-31") ?? false;
}

export function watermarkText(watermark: string | null): string {
  if (watermark === null) return "None";
  return isFinal(watermark) ? "Ended" : watermark.replace("T", " ").replace(/\.0+(?=Z?$)/, "");
}

export function valueText(value: Value | undefined): string {
  if (value === null || value === undefined) return "NULL";
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

export function isNumeric(type: string): boolean {
  return /^(TINYINT|SMALLINT|INT|BIGINT|DECIMAL|FLOAT|DOUBLE)\b/.test(type);
}

export function isTemporal(type: string): boolean {
  return /^(TIMESTAMP|DATE)/.test(type);
}
