// SQL text to tokens. Comments and hints are dropped; no word is a keyword until the parser takes it as one.

import { type Position, SqlError, unsupported } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";

export interface Token {
  readonly kind: "word" | "quoted" | "string" | "number" | "symbol" | "end";
  /** Without quotes and escapes. */
  readonly text: string;
  /** What the parser matches: a word in upper case or a symbol, and "" for anything else. */
  readonly key: string;
  readonly start: number;
  readonly end: number;
  readonly at: Position;
}

type Lexeme = Pick<Token, "kind" | "text" | "end">;

const SPACE = /\s+|(?:--|\/\/)[^\r\n]*/y;
const WORD = /[\p{L}_$][\p{L}\p{M}\p{N}_$]*/uy;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y;
const SYMBOL = /<=>|<>|<=|>=|!=|==|=>|\|\||::|[-+*/%=<>()[\],.;:?{}|]/y;
const STRING_PREFIX = /(?:[uU]&|[eExX])(?=')/y;
const CONTINUATION = /[ \t]*[\r\n]\s*(?=')/y;
const UNICODE_ESCAPE = /\\(?:\\|[\da-f]{4}|\+[\da-f]{6})?/gi;
const C_ESCAPE = /\\(?:u[\da-fA-F]{4}|U[\da-fA-F]{8}|x[\da-fA-F]{1,2}|[0-7]{1,3}|.)/gs;
const CONTROLS: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

export function syntaxError(message: string, at: Position): SqlError {
  return new SqlError("sql_syntax", message, at);
}

export function checkLength(length: number): void {
  if (length <= LIMITS.sqlLength) return;
  const advice = "Split the script, or post rows as events.";
  throw new SqlError("sql_limit", `The SQL is longer than ${LIMITS.sqlLength} characters. ${advice}`);
}

/** The last token is always of kind `end`. */
export function tokenize(text: string): Token[] {
  checkLength(text.length);
  const tokens: Token[] = [];
  const positionOf = positions(text);
  for (let start = 0; ; ) {
    start = skipSpace(text, start, positionOf);
    const at = positionOf(start);
    const { kind, text: value, end } = readLexeme(text, start, at);
    tokens.push({ kind, text: value, key: keyOf(kind, value), start, end, at });
    if (kind === "end") return tokens;
    start = end;
  }
}

function keyOf(kind: Token["kind"], text: string): string {
  if (kind === "word") return text.toUpperCase();
  return kind === "symbol" ? text : "";
}

/** Turns offsets into lines and columns. It scans the text once, so offsets must come in rising order. */
function positions(text: string): (offset: number) => Position {
  let line = 1;
  let lineStart = 0;
  let seen = 0;
  return (offset) => {
    for (; seen < offset; seen++) {
      if (text[seen] === "\n" || (text[seen] === "\r" && text[seen + 1] !== "\n")) {
        line++;
        lineStart = seen + 1;
      }
    }
    return { line, column: offset - lineStart + 1 };
  };
}

function matchAt(pattern: RegExp, text: string, offset: number): string {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0] ?? "";
}

function skipSpace(text: string, from: number, positionOf: (offset: number) => Position): number {
  for (let offset = from; ; ) {
    if (text.startsWith("/*", offset)) {
      const end = text.indexOf("*/", offset + 2);
      if (end < 0) throw syntaxError("This comment is never closed. End it with */.", positionOf(offset));
      // Other hints only tune a plan. This one changes the answer, so it cannot be skipped.
      if (text[offset + 2] === "+" && /\bOPTIONS\s*\(/i.test(text.slice(offset, end))) {
        throw unsupported("An OPTIONS hint", positionOf(offset), "Give the options in the table's WITH clause.");
      }
      offset = end + 2;
    } else {
      const space = matchAt(SPACE, text, offset);
      if (space === "") return offset;
      offset += space.length;
    }
  }
}

function readLexeme(text: string, start: number, at: Position): Lexeme {
  if (start === text.length) return { kind: "end", text: "", end: start };
  if (text[start] === "`" || text[start] === '"') {
    const name = readQuoted(text, start, at);
    if (name.text === "") throw syntaxError("A name cannot be empty. A string is written in single quotes.", at);
    return { kind: "quoted", ...name };
  }
  const prefix = matchAt(STRING_PREFIX, text, start);
  if (prefix !== "" || text[start] === "'") return readString(text, start, prefix.toUpperCase(), at);
  const word = matchAt(WORD, text, start);
  if (word !== "") return { kind: "word", text: word, end: start + word.length };
  const number = matchAt(NUMBER, text, start);
  if (number !== "") {
    const end = start + number.length;
    const tail = matchAt(WORD, text, end);
    if (tail === "") return { kind: "number", text: number, end };
    const written = (number + tail).slice(0, 40);
    throw syntaxError(`\`${written}\` is not a number. Put text in single quotes, and such a name in backticks.`, at);
  }
  const symbol = matchAt(SYMBOL, text, start);
  if (symbol !== "") return { kind: "symbol", text: symbol, end: start + symbol.length };
  const [character] = text.slice(start, start + 2);
  const advice = "‘’“”".includes(character) ? " Use straight quotes: ' for a string, ` for a name." : "";
  throw syntaxError(`Unexpected character ${JSON.stringify(character)}.${advice}`, at);
}

/** Reads to the closing quote. A doubled quote stands for itself. */
function readQuoted(text: string, start: number, at: Position, backslashes = false): { text: string; end: number } {
  const quote = text[start];
  let value = "";
  let from = start + 1;
  for (let i = from; i < text.length; i++) {
    if (backslashes && text[i] === "\\") i++;
    else if (text[i] === quote) {
      value += text.slice(from, i);
      if (text[i + 1] !== quote) return { text: value, end: i + 1 };
      from = ++i;
    }
  }
  const what = quote === "'" ? "string" : "name";
  throw syntaxError(`This ${what} is never closed. End it with ${quote}, and double any ${quote} inside it.`, at);
}

function readString(text: string, start: number, prefix: string, at: Position): Lexeme {
  if (prefix === "X") throw unsupported("A binary literal", at, "Keep bytes as hexadecimal or Base64 text.");
  let value = "";
  let end = start;
  // Strings with only a line break between them are one string.
  for (let gap = prefix; end === start || gap !== ""; gap = matchAt(CONTINUATION, text, end)) {
    const part = readQuoted(text, end + gap.length, at, prefix === "E");
    value += part.text;
    end = part.end;
  }
  if (prefix === "U&") value = value.replace(UNICODE_ESCAPE, (written) => unicodeEscape(written, at));
  if (prefix === "E") value = value.replace(C_ESCAPE, (written) => cEscape(written, at));
  return { kind: "string", text: value, end };
}

function unicodeEscape(written: string, at: Position): string {
  return written === "\\\\" ? "\\" : codePoint(Number.parseInt(written.slice(1), 16), written, at);
}

function cEscape(written: string, at: Position): string {
  if (/^\\[0-7]/.test(written)) return codePoint(Number.parseInt(written.slice(1), 8), written, at);
  if (written.length > 2) return codePoint(Number.parseInt(written.slice(2), 16), written, at);
  return CONTROLS[written[1]] ?? written[1];
}

function codePoint(code: number, written: string, at: Position): string {
  if (code <= 0x10ffff) return String.fromCodePoint(code);
  throw syntaxError(`The escape ${written} in this string names no Unicode character.`, at);
}
