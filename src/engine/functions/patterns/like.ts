// The patterns of LIKE and SIMILAR TO.
import { codePointLength } from "../../core/types/code-points.ts";
import { quoted } from "../failures.ts";
import { ArgumentError } from "../scalar.ts";
import { compileRegex } from "./regex.ts";

export type TextTest = (text: string) => boolean;

interface PatternToken {
  readonly character: string;
  readonly escaped: boolean;
}

function tokenize(pattern: string, escaper: string | undefined): PatternToken[] {
  if (escaper !== undefined && codePointLength(escaper) !== 1) {
    throw new ArgumentError(`ESCAPE takes one character, not ${quoted(escaper)}.`);
  }
  const characters = [...pattern];
  const tokens: PatternToken[] = [];
  for (let i = 0; i < characters.length; i++) {
    const escaped = characters[i] === escaper;
    if (escaped && ++i === characters.length) {
      throw new ArgumentError(`The pattern ${quoted(pattern)} ends with its escape character.`);
    }
    tokens.push({ character: characters[i], escaped });
  }
  return tokens;
}

function isSpecial(token: PatternToken, wildcard: string): boolean {
  return token.character === wildcard && !token.escaped;
}

function hex({ character }: PatternToken): string {
  return `{${character.codePointAt(0)?.toString(16)}}`;
}

/** What stands between two `%` has a fixed length, so taking its first match each time loses nothing. */
export function compileLike(pattern: string, escaper?: string): TextTest {
  const pieces = ["^"];
  for (const token of tokenize(pattern, escaper)) {
    if (isSpecial(token, "%")) pieces.push("");
    else pieces[pieces.length - 1] += isSpecial(token, "_") ? "." : `\\u${hex(token)}`;
  }
  pieces[pieces.length - 1] += "$";
  const searches = pieces.filter((piece) => !["", "^", "$"].includes(piece)).map((piece) => new RegExp(piece, "gsu"));
  return (text) => {
    let from = 0;
    for (const search of searches) {
      search.lastIndex = from;
      if (!search.test(text)) return false;
      from = search.lastIndex;
    }
    return true;
  };
}

const CLASS_NAMES = /\[:(ALPHA|UPPER|LOWER|DIGIT|ALNUM|SPACE|WHITESPACE):\]/gi;

export function compileSimilar(pattern: string, escaper?: string): TextTest {
  const named = pattern.replace(CLASS_NAMES, (name) => name.toLowerCase().replace("white", ""));
  let source = "";
  let brackets = 0;
  for (const token of tokenize(named, escaper)) {
    if (isSpecial(token, "[")) brackets++;
    else if (isSpecial(token, "]") && brackets > 0) brackets--;
    if (token.escaped || (brackets > 0 ? "\\" : "\\.^$").includes(token.character)) source += `\\x${hex(token)}`;
    else if (brackets > 0) source += token.character;
    else if (isSpecial(token, "%")) source += ".*";
    else source += isSpecial(token, "_") ? "." : token.character;
  }
  return compileRegex(`(?s)^(?:${source})$`).test;
}
