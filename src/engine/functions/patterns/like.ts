// The patterns of LIKE and SIMILAR TO.
import { codePointLength } from "../../core/types/code-points.ts";
import { quoted } from "../failures.ts";
import { ArgumentError } from "../scalar.ts";
import { compileRegex } from "./regex.ts";

export type TextTest = (text: string) => boolean;

interface Mark {
  readonly character: string;
  readonly escaped: boolean;
}

function marksOf(pattern: string, escaper: string | undefined): Mark[] {
  if (escaper !== undefined && codePointLength(escaper) !== 1) {
    throw new ArgumentError(`ESCAPE takes one character, not ${quoted(escaper)}.`);
  }
  const characters = [...pattern];
  const marks: Mark[] = [];
  for (let i = 0; i < characters.length; i++) {
    const escaped = characters[i] === escaper;
    if (escaped && ++i === characters.length) {
      throw new ArgumentError(`The pattern ${quoted(pattern)} ends with its escape character.`);
    }
    marks.push({ character: characters[i], escaped });
  }
  return marks;
}

function is(mark: Mark, wildcard: string): boolean {
  return mark.character === wildcard && !mark.escaped;
}

function hex({ character }: Mark): string {
  return `{${character.codePointAt(0)?.toString(16)}}`;
}

/** What stands between two `%` has a fixed length, so taking its first match each time loses nothing. */
export function compileLike(pattern: string, escaper?: string): TextTest {
  const pieces = ["^"];
  for (const mark of marksOf(pattern, escaper)) {
    if (is(mark, "%")) pieces.push("");
    else pieces[pieces.length - 1] += is(mark, "_") ? "." : `\\u${hex(mark)}`;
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
  for (const mark of marksOf(named, escaper)) {
    if (is(mark, "[")) brackets++;
    else if (is(mark, "]") && brackets > 0) brackets--;
    if (mark.escaped || (brackets > 0 ? "\\" : "\\.^$").includes(mark.character)) source += `\\x${hex(mark)}`;
    else if (brackets > 0) source += mark.character;
    else source += is(mark, "%") ? ".*" : is(mark, "_") ? "." : mark.character;
  }
  return compileRegex(`(?s)^(?:${source})$`).test;
}
