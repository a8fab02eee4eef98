// Parameters become literals before the SQL is parsed, so stored SQL never has a `?`.

import { invalid, type Position } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { quoteText } from "../core/names.ts";
import { tooDeep } from "./depth.ts";
import { checkLength, tokenize } from "./lexer.ts";

/** Replaces each `?` outside strings, names and comments by the literal for its JSON value. */
export function bindParameters(text: string, params: readonly unknown[]): string {
  const placeholders = tokenize(text).filter((token) => token.key === "?");
  if (placeholders.length !== params.length) {
    const counts = `The number of \`?\` in the SQL is ${placeholders.length}, but the number of params is ${params.length}.`;
    throw invalid(counts, placeholders[params.length]?.at);
  }
  let bound = "";
  let from = 0;
  placeholders.forEach(({ start, end, at }, i) => {
    // Spaces keep a literal from running into its neighbours, as in `1-?` with -1 or `E?` with a string.
    const before = /[^\s(,[]/.test(text[start - 1] ?? " ") ? " " : "";
    const after = /[^\s),;\]]/.test(text[end] ?? " ") ? " " : "";
    bound += text.slice(from, start) + before + literalOf(params[i], at, 0) + after;
    checkLength(bound.length);
    from = end;
  });
  return bound + text.slice(from);
}

function literalOf(value: unknown, at: Position, depth: number): string {
  if (depth > LIMITS.sqlNesting) throw tooDeep(at);
  if (typeof value === "string") return quoteText(value);
  if (value === null || typeof value === "boolean") return String(value).toUpperCase();
  if (typeof value === "bigint" || Number.isFinite(value)) return String(value);
  if (Array.isArray(value)) return `ARRAY[${value.map((item) => literalOf(item, at, depth + 1)).join(", ")}]`;
  // A JSON.rawJSON value holds a number with all its digits. It is frozen, unlike an object from a request that only
  // has a `rawJSON` field.
  const digits = typeof value === "object" && "rawJSON" in value && Object.isFrozen(value) ? JSON.stringify(value) : "";
  if (/^-?\d/.test(digits)) return digits;
  throw invalid("A parameter must be a string, a finite number, a boolean, null or an array of those.", at);
}
