// JSON documents inside strings. Numbers keep their digits, and keys are written sorted, as Flink does.
import { LIMITS } from "../../core/limits.ts";

/** A number that a double might change: 2.50, 1e3, or one past 2^53. */
class JsonNumber {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type JsonObjectNode = { readonly [key: string]: Json };
export type Json = null | boolean | number | string | JsonNumber | Json[] | JsonObjectNode;

const INEXACT_NUMBER = /\d[.eE]|\d{16}/;

export function isJsonObject(json: Json): json is JsonObjectNode {
  return typeof json === "object" && json !== null && !Array.isArray(json) && !(json instanceof JsonNumber);
}

export function isJsonScalar(json: Json): boolean {
  return !Array.isArray(json) && !isJsonObject(json);
}

function nestsTooDeeply(text: string): boolean {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < text.length && depth <= LIMITS.jsonNesting; i++) {
    const character = text[i];
    if (character === "\\") i++;
    else if (character === '"') inString = !inString;
    else if (!inString && (character === "[" || character === "{")) depth++;
    else if (!inString && (character === "]" || character === "}")) depth--;
  }
  return depth > LIMITS.jsonNesting;
}

function keepDigits(_: string, value: Json, context?: { source?: string }): Json {
  return typeof value === "number" ? new JsonNumber(context?.source ?? String(value)) : value;
}

function parse(text: string): Json | undefined {
  if (text.length > 2 * LIMITS.jsonNesting && nestsTooDeeply(text)) return undefined;
  try {
    return JSON.parse(text, INEXACT_NUMBER.test(text) ? keepDigits : undefined);
  } catch {
    return undefined;
  }
}

let last: { readonly text: string; readonly json: Json | undefined } = { text: "", json: undefined };

/** Undefined for text that is not JSON. A query often takes several paths from one column, so the last is kept. */
export function parseJson(text: string): Json | undefined {
  if (text !== last.text) last = { text, json: parse(text) };
  return last.json;
}

/** As Java's BigDecimal: 1e3 is 1E+3, and 1.5e-3 is 0.0015. */
export function numberText(source: string): string {
  const [, sign, whole, fraction = "", exponent = "0"] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(source) ?? [];
  const digits = (whole + fraction).replace(/^0+(?=\d)/, "");
  const scale = fraction.length - Number(exponent);
  const magnitude = digits.length - 1 - scale;
  const minus = digits === "0" ? "" : sign;
  if (scale === 0) return minus + digits;
  if (scale < 0 || magnitude < -6) {
    return `${minus}${digits[0]}${digits.length > 1 ? "." : ""}${digits.slice(1)}E${magnitude < 0 ? "" : "+"}${magnitude}`;
  }
  const padded = digits.padStart(scale + 1, "0");
  return `${minus}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

/** The values are JSON text already. Of equal keys, the last counts. */
export function objectText(members: Iterable<readonly [string, string]>): string {
  const sorted = [...new Map(members)].sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${sorted.map(([key, value]) => `${JSON.stringify(key)}:${value}`).join(",")}}`;
}

export function jsonText(json: Json): string {
  if (json instanceof JsonNumber) return numberText(json.source);
  if (Array.isArray(json)) return `[${json.map(jsonText).join(",")}]`;
  if (isJsonObject(json)) return objectText(Object.entries(json).map(([key, value]) => [key, jsonText(value)]));
  return JSON.stringify(json);
}

/** A string without its quotes, and anything else as JSON. */
export function plainText(json: Json): string {
  return typeof json === "string" ? json : jsonText(json);
}
