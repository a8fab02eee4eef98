// Serializes values for storage. The format is JSON, because the native codec beats any written in JavaScript, and its
// output has no raw control character or lone surrogate to upset a line format or SQLite.
//
// JSON lacks bigint, NaN and the infinities. They are written as objects, which no Value is otherwise. A text with such
// an object starts with "!", so that all other texts need nothing but JSON.parse.
import type { Value } from "./types/value.ts";

type Escaped = null | boolean | number | string | Escaped[] | { n: string } | { f: string };

export function pack(value: Value): string {
  return isPlain(value) ? JSON.stringify(value) : `!${JSON.stringify(escaped(value))}`;
}

export function unpack(text: string): Value {
  return text.charCodeAt(0) === 0x21 ? revived(JSON.parse(text.slice(1))) : JSON.parse(text);
}

function isPlain(value: Value): boolean {
  if (!Array.isArray(value)) return typeof value === "number" ? Number.isFinite(value) : typeof value !== "bigint";
  for (let i = 0; i < value.length; i++) {
    const item = value[i];
    // Numbers and strings are most items, so they are checked here without a call.
    if (typeof item === "number" ? !Number.isFinite(item) : typeof item !== "string" && !isPlain(item)) return false;
  }
  return true;
}

function escaped(value: Value): Escaped {
  if (typeof value === "bigint") return { n: String(value) };
  if (typeof value === "number" && !Number.isFinite(value)) return { f: String(value) };
  return Array.isArray(value) ? value.map(escaped) : value;
}

function revived(value: Escaped): Value {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(revived);
  return "n" in value ? BigInt(value.n) : Number(value.f);
}
