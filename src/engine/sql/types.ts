// Type names, with Flink's defaults and bounds.

import { invalid, unsupported } from "../core/errors.ts";
import { decimal, type Field, MAX_LENGTH, type SqlType, STRING } from "../core/types/sql-type.ts";
import { intervalType } from "./intervals.ts";
import type { Refusals, Tokens } from "./tokens.ts";

export interface DeclaredType {
  readonly type: SqlType;
  readonly notNull: boolean;
}

const AS_TEXT = "Keep bytes as hexadecimal or Base64 text in a STRING.";
const AS_JSON = "Use a STRING with the JSON functions, or a ROW.";
const REFUSED: Refusals = [
  ["BYTES", AS_TEXT],
  ["BINARY", AS_TEXT],
  ["VARBINARY", AS_TEXT],
  ["MULTISET", "Use an ARRAY, or a MAP from value to count."],
  ["RAW", AS_TEXT],
  ["VARIANT", AS_JSON],
  ["JSON", AS_JSON],
  ["STRUCTURED", "Use ROW<name type, ...>."],
  ["STRUCT", "Use ROW<name type, ...>."],
  ["TEXT", "Use STRING."],
  ["LONG", "Use BIGINT."],
  ["DATETIME", "Use TIMESTAMP(3)."],
  ["TIMESTAMPTZ", "Use TIMESTAMP_LTZ(3)."],
];

const RULES: Readonly<Record<string, (tokens: Tokens) => SqlType>> = {
  BOOLEAN: () => ({ kind: "BOOLEAN" }),
  TINYINT: () => ({ kind: "TINYINT" }),
  SMALLINT: () => ({ kind: "SMALLINT" }),
  INT: () => ({ kind: "INT" }),
  INTEGER: () => ({ kind: "INT" }),
  BIGINT: () => ({ kind: "BIGINT" }),
  FLOAT: () => ({ kind: "FLOAT" }),
  REAL: () => ({ kind: "FLOAT" }),
  DOUBLE: (tokens) => {
    tokens.accept("PRECISION");
    return { kind: "DOUBLE" };
  },
  DECIMAL: decimalType,
  DEC: decimalType,
  NUMERIC: decimalType,
  STRING: () => STRING,
  VARCHAR: varcharType,
  CHAR: charType,
  CHARACTER: charType,
  DATE: () => ({ kind: "DATE" }),
  TIME: timeType,
  TIMESTAMP: timestampType,
  TIMESTAMP_LTZ: (tokens) => ({ kind: "TIMESTAMP_LTZ", precision: fractionDigits(tokens, 6) }),
  INTERVAL: intervalType,
  ARRAY: arrayType,
  MAP: mapType,
  ROW: rowType,
};

/** A type and its NULL or NOT NULL. Inside another type or a CAST, NOT NULL is read and ignored. */
export function declaredType(tokens: Tokens): DeclaredType {
  tokens.refuse(REFUSED);
  const rule = RULES[tokens.peek().key];
  if (rule === undefined) throw tokens.unexpected("a type", Object.keys(RULES));
  tokens.next();
  let type = tokens.nested(() => rule(tokens));
  for (;;) {
    const notNull = !tokens.accept("NULL") && tokens.acceptPhrase("NOT", "NULL");
    if (tokens.sees("MULTISET")) tokens.refuse(REFUSED);
    if (!tokens.accept("ARRAY")) return { type, notNull };
    type = { kind: "ARRAY", element: type };
  }
}

function wholeNumber(tokens: Tokens, what: string, least: number, most: number): number {
  const { kind, text, at } = tokens.peek();
  if (kind !== "number" || !/^\d+$/.test(text)) throw tokens.unexpected("a whole number");
  const value = Number(tokens.next().text);
  if (value < least || value > most) throw invalid(`${what} must be from ${least} to ${most}, not ${value}.`, at);
  return value;
}

function fractionDigits(tokens: Tokens, fallback: number): number {
  return tokens.sees("(") ? tokens.parenthesized(() => wholeNumber(tokens, "The precision of a time", 0, 9)) : fallback;
}

function length(tokens: Tokens, fallback: number): number {
  return tokens.sees("(") ? tokens.parenthesized(() => wholeNumber(tokens, "A length", 1, MAX_LENGTH)) : fallback;
}

function decimalType(tokens: Tokens): SqlType {
  if (!tokens.accept("(")) return decimal(10, 0);
  const precision = wholeNumber(tokens, "The precision of a DECIMAL", 1, 38);
  const scale = tokens.accept(",") ? wholeNumber(tokens, "The scale of this DECIMAL", 0, precision) : 0;
  tokens.expect(")");
  return decimal(precision, scale);
}

function varcharType(tokens: Tokens): SqlType {
  return { kind: "VARCHAR", length: length(tokens, MAX_LENGTH) };
}

function charType(tokens: Tokens): SqlType {
  return tokens.accept("VARYING") ? varcharType(tokens) : { kind: "CHAR", length: length(tokens, 1) };
}

function timeType(tokens: Tokens): SqlType {
  // As in Flink, a TIME holds milliseconds at most, whatever it declares.
  const precision = Math.min(fractionDigits(tokens, 0), 3);
  if (tokens.sees("WITH")) throw unsupported("TIME with a time zone", tokens.at, "Use TIME or TIMESTAMP_LTZ.");
  tokens.acceptPhrase("WITHOUT", "TIME", "ZONE");
  return { kind: "TIME", precision };
}

function timestampType(tokens: Tokens): SqlType {
  const precision = fractionDigits(tokens, 6);
  tokens.refuse([["WITH TIME ZONE", "Use TIMESTAMP_LTZ, which keeps the instant."]]);
  if (tokens.acceptPhrase("WITH", "LOCAL", "TIME", "ZONE")) return { kind: "TIMESTAMP_LTZ", precision };
  tokens.acceptPhrase("WITHOUT", "TIME", "ZONE");
  return { kind: "TIMESTAMP", precision };
}

function arrayType(tokens: Tokens): SqlType {
  tokens.expect("<");
  const element = declaredType(tokens).type;
  tokens.expect(">");
  return { kind: "ARRAY", element };
}

function mapType(tokens: Tokens): SqlType {
  tokens.expect("<");
  const key = declaredType(tokens).type;
  tokens.expect(",");
  const value = declaredType(tokens).type;
  tokens.expect(">");
  return { kind: "MAP", key, value };
}

function rowType(tokens: Tokens): SqlType {
  const closer = tokens.expectOneOf("<", "(") === "<" ? ">" : ")";
  const seen = new Set<string>();
  const fields = tokens.list((): Field => {
    const { text: name, at } = tokens.fieldName();
    if (seen.has(name)) throw invalid(`This ROW has two fields named \`${name}\`.`, at);
    seen.add(name);
    const { type } = declaredType(tokens);
    if (tokens.accept("COMMENT") || tokens.peek().kind === "string") tokens.string("a comment");
    return { name, type };
  });
  tokens.expectOneOf(",", closer);
  return { kind: "ROW", fields };
}
