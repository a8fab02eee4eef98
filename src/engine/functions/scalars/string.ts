// Measuring, searching and cutting strings. Lengths count code points, and positions start at 1.
import { codePointLength, codePointSlice } from "../../core/types/code-points.ts";
import { mapBuilder } from "../../core/types/compare.ts";
import { BOOLEAN, INT, MAX_LENGTH, type SqlType, STRING } from "../../core/types/sql-type.ts";
import type { Value } from "../../core/types/value.ts";
import type { ScalarCall, ScalarDefinition, ScalarOperation, TypeStrategy } from "../define.ts";
import { AS_INT, TEXT } from "../parameters.ts";
import { cachingCompiler, checkConstant } from "../patterns/pattern-argument.ts";
import { compileRegex, splitBy } from "../patterns/regex.ts";
import { indexOf, split } from "../patterns/substring.ts";
import { arrayOf } from "./collection.ts";

export function lengthOf(type: SqlType): number {
  return "length" in type ? type.length : MAX_LENGTH;
}

/** The type of a substring of the argument at `index`. */
function partOf(index: number): TypeStrategy {
  return (args) => ({ kind: "VARCHAR", length: lengthOf(args[index].type) });
}

function position(sought: string, text: string, from = 1): number {
  if (sought === "") return 1;
  const index = indexOf(text, sought, from > 1 ? codePointSlice(text, 0, from - 1).length : 0);
  return index < 0 ? 0 : codePointLength(text.slice(0, index)) + 1;
}

function substring(text: string, from: number, count = Infinity): string | null {
  if (count < 0) return null;
  const start = from < 0 ? codePointLength(text) + from : Math.max(from - 1, 0);
  return start < 0 ? "" : codePointSlice(text, start, count);
}

/** A longer list of characters to trim is worth making into a set. */
const SHORT_LIST = 256;

function trim(side: string, characters: string, text: string): string {
  // As for `includes`, half of a surrogate pair is in the list too.
  const listed = characters.length > SHORT_LIST ? new Set([...characters, ...characters.split("")]) : null;
  const unwanted = (character: string): boolean => listed?.has(character) ?? characters.includes(character);
  if (codePointLength(characters) < characters.length) {
    const all = [...text];
    const first = side === "TRAILING" ? 0 : all.findIndex((character) => !unwanted(character));
    const last = side === "LEADING" ? all.length : all.findLastIndex((character) => !unwanted(character));
    return first < 0 ? "" : all.slice(first, last + 1).join("");
  }
  let start = 0;
  let end = text.length;
  if (side !== "TRAILING") while (start < end && unwanted(text[start])) start++;
  if (side !== "LEADING") while (end > start && unwanted(text[end - 1])) end--;
  return text.slice(start, end);
}

function trimming(name: string, side: string, where: string): ScalarDefinition {
  return {
    name,
    usage: `${name}(s[, characters])`,
    summary: `s without spaces, or without any of the characters, at ${where}.`,
    takes: [TEXT],
    optional: [TEXT],
    gives: side === "BOTH" ? STRING : partOf(0),
    apply: (text: string, characters = " ") => trim(side, characters, text),
  };
}

function splitIndex(text: string, separator: string, index: number): string | null {
  if (index < 0 || text === "") return null;
  if (separator === "") return text.split(/\s/)[index] ?? null;
  let start = 0;
  for (let i = 0; i < index; i++) {
    const next = indexOf(text, separator, start);
    if (next < 0) return null;
    start = next + separator.length;
  }
  const end = indexOf(text, separator, start);
  return text.slice(start, end < 0 ? text.length : end);
}

const STRING_MAP: SqlType = { kind: "MAP", key: STRING, value: STRING };

function prepareMap({ env }: ScalarCall): ScalarOperation {
  const regexOf = cachingCompiler(compileRegex, env);
  const build = mapBuilder(STRING);
  return (text: string, betweenPairs = ",", withinPair = "="): Value => {
    const outer = regexOf(betweenPairs);
    const inner = outer && regexOf(withinPair);
    if (outer === null || inner === null) return null;
    const pairs = splitBy(outer, text);
    while (pairs.at(-1) === "") pairs.pop();
    return build(pairs.map((pair) => splitBy(inner, pair, 2)).map(([key, value]) => [key, value ?? null]));
  };
}

export const STRINGS: readonly ScalarDefinition[] = [
  {
    name: "CHAR_LENGTH",
    aliases: ["CHARACTER_LENGTH", "LENGTH"],
    usage: "CHAR_LENGTH(s)",
    summary: "The number of characters.",
    takes: [TEXT],
    gives: INT,
    apply: codePointLength,
  },
  {
    name: "POSITION",
    aliases: ["LOCATE"],
    usage: "POSITION(part IN s [FROM start]), LOCATE(part, s[, start])",
    summary: "Where part first occurs in s, or 0.",
    takes: [TEXT, TEXT],
    optional: [AS_INT],
    gives: INT,
    apply: position,
  },
  {
    name: "INSTR",
    usage: "INSTR(s, part)",
    summary: "Where part first occurs in s, or 0.",
    takes: [TEXT, TEXT],
    gives: INT,
    apply: (text: string, sought: string) => position(sought, text),
  },
  {
    name: "STARTSWITH",
    usage: "STARTSWITH(s, part)",
    summary: "Whether s starts with part.",
    takes: [TEXT, TEXT],
    gives: BOOLEAN,
    apply: (text: string, part: string) => text.startsWith(part),
  },
  {
    name: "ENDSWITH",
    usage: "ENDSWITH(s, part)",
    summary: "Whether s ends with part.",
    takes: [TEXT, TEXT],
    gives: BOOLEAN,
    apply: (text: string, part: string) => text.endsWith(part),
  },
  {
    name: "SUBSTRING",
    aliases: ["SUBSTR"],
    usage: "SUBSTRING(s FROM start [FOR n]), SUBSTRING(s, start[, n])",
    summary: "n characters from start, or all the rest. A negative start counts from the end.",
    takes: [TEXT, AS_INT],
    optional: [AS_INT],
    gives: partOf(0),
    apply: substring,
  },
  {
    name: "LEFT",
    usage: "LEFT(s, n)",
    summary: "The first n characters.",
    takes: [TEXT, AS_INT],
    gives: partOf(0),
    apply: (text: string, count: number) => codePointSlice(text, 0, Math.max(count, 0)),
  },
  {
    name: "RIGHT",
    usage: "RIGHT(s, n)",
    summary: "The last n characters.",
    takes: [TEXT, AS_INT],
    gives: partOf(0),
    apply: (text: string, count: number) => codePointSlice(text, Math.max(codePointLength(text) - count, 0)),
  },
  {
    name: "TRIM",
    usage: "TRIM([[BOTH | LEADING | TRAILING] [characters] FROM] s)",
    summary: "s without spaces, or without any of the characters, at its ends.",
    takes: [TEXT, TEXT, TEXT],
    gives: partOf(2),
    apply: trim,
  },
  trimming("LTRIM", "LEADING", "its start"),
  trimming("RTRIM", "TRAILING", "its end"),
  trimming("BTRIM", "BOTH", "both ends"),
  {
    name: "SPLIT",
    usage: "SPLIT(s, separator)",
    summary: "An array of the pieces between separators. An empty separator splits into characters.",
    takes: [TEXT, TEXT],
    gives: arrayOf(STRING),
    apply: (text: string, separator: string) => (text === "" || separator === "" ? [...text] : split(text, separator)),
  },
  {
    name: "SPLIT_INDEX",
    usage: "SPLIT_INDEX(s, separator, index)",
    summary: "One piece between separators, counted from 0. NULL if there is none.",
    takes: [TEXT, TEXT, AS_INT],
    gives: STRING,
    apply: splitIndex,
  },
  {
    name: "STR_TO_MAP",
    usage: "STR_TO_MAP(s[, between_pairs, within_pair])",
    summary: "A map from text such as 'a=1,b=2'. The separators are regular expressions.",
    cost: "slow",
    takes: [TEXT],
    optional: [TEXT, TEXT],
    gives: (args) => {
      for (const separator of args.slice(1)) checkConstant(separator, compileRegex);
      return STRING_MAP;
    },
    prepare: prepareMap,
  },
];
