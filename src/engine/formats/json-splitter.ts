// Finds the records of a JSON body: one to a line, run together, spread over lines, or in arrays.
// Only a whole object parses as one, so a record's end can be guessed and left to JSON.parse to confirm. That keeps a
// scan in JavaScript off the way of ordinary bodies. A guess that fails once is not tried again.
import { LIMITS } from "../core/limits.ts";
import { BodyError, isOverRowLimit, rowTooLarge } from "./failures.ts";
import type { Layouts } from "./json-layouts.ts";
import type { RecordSink } from "./records.ts";

const [LF, CR, SPACE, QUOTE, COMMA, BACKSLASH, BYTE_ORDER_MARK] = codes('\n\r ",\\\ufeff');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = codes("[]{}");
const UNFINISHED = -1;
const ADVICE = "Send rows one to a line or as an array, not wrapped in an object.";

function codes(characters: string): number[] {
  return Array.from(characters, (character) => character.charCodeAt(0));
}

export class JsonSplitter {
  readonly #sink: RecordSink;
  readonly #layouts: Layouts | null;
  #inArray = false;
  #guessesLines = true;
  #guessesBraces = true;
  /** After a broken record, a brace at the start of a line starts a record, so that the break spoils no other. */
  #trustsLines = false;

  constructor(sink: RecordSink, layouts: Layouts | null) {
    this.#sink = sink;
    this.#layouts = layouts;
  }

  split(text: string, isLast: boolean): number {
    let at = 0;
    let lineEnd = 0;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      const match = code === OPEN_OBJECT ? this.#layouts?.match(text, at) : null;
      if (match) {
        at += match.groups[0].length;
        this.#pass(match.groups[0], match);
      } else if (code === OPEN_OBJECT) {
        if (lineEnd !== -1 && lineEnd <= at) lineEnd = text.indexOf("\n", at);
        const guessed = this.#guess(text, at, lineEnd);
        const end = guessed === UNFINISHED ? this.#scanned(text, at, isLast) : guessed;
        if (end === UNFINISHED) return at;
        at = end;
      } else if (code <= SPACE || code === COMMA || code === BYTE_ORDER_MARK) at++;
      else if (code === (this.#inArray ? CLOSE_ARRAY : OPEN_ARRAY)) {
        this.#inArray = !this.#inArray;
        at++;
      } else {
        const end = this.#scanned(text, at, isLast);
        if (end === UNFINISHED) return at;
        at = end;
      }
    }
    if (isLast && this.#inArray) {
      const place = `after row ${this.#sink.count()}`;
      throw new BodyError("invalid_json", `The JSON array is not closed ${place}. Was the body cut short?`);
    }
    return at;
  }

  #guess(text: string, start: number, lineEnd: number): number {
    if (this.#guessesLines && lineEnd !== -1) {
      let end = lineEnd;
      if (text.charCodeAt(end - 1) === CR) end--;
      if (text.charCodeAt(end - 1) === COMMA) end--;
      if (text.charCodeAt(end - 1) === CLOSE_OBJECT) {
        if (this.#offer(text.slice(start, end))) return end;
        this.#guessesLines = false;
      }
    }
    if (!this.#guessesBraces) return UNFINISHED;
    const end = text.indexOf("}", start) + 1;
    if (end === 0) return UNFINISHED;
    if (this.#offer(text.slice(start, end))) return end;
    this.#guessesBraces = false;
    return UNFINISHED;
  }

  /** Passes the text on if it is valid JSON. */
  #offer(text: string): boolean {
    let parsed: unknown;
    try {
      if (text.length > LIMITS.rowBytes) return false;
      parsed = JSON.parse(text);
    } catch {
      return false;
    }
    this.#pass(text, parsed);
    return true;
  }

  #pass(text: string, parsed: unknown): void {
    if (isOverRowLimit(text)) throw rowTooLarge(this.#sink.count() + 1, ADVICE);
    this.#sink.record(text, parsed);
  }

  #scanned(text: string, start: number, isLast: boolean): number {
    const limit = Math.min(text.length, start + LIMITS.rowBytes + 2);
    const first = text.charCodeAt(start);
    const isNested = first === OPEN_OBJECT || first === OPEN_ARRAY;
    const found = isNested ? this.#endOfNested(text, start, limit) : this.#endOfOther(text, start, limit);
    if (found === UNFINISHED && !isLast && limit - start < LIMITS.rowBytes + 2) return UNFINISHED;
    const end = found === UNFINISHED ? limit : found;
    const record = text.slice(start, end).trimEnd() || text.slice(start, end);
    if (this.#offer(record)) return end;
    if (!this.#trustsLines && /[\r\n]\{/.test(record)) {
      this.#trustsLines = true;
      this.#guessesBraces = false;
      return this.#scanned(text, start, isLast);
    }
    if (end - start > LIMITS.rowBytes) throw rowTooLarge(this.#sink.count() + 1, ADVICE);
    // A broken record may have no closing brace, and searching the rest of the text for each would be quadratic.
    this.#guessesBraces = false;
    this.#pass(record, undefined);
    return end;
  }

  #endOfNested(text: string, start: number, limit: number): number {
    let depth = 0;
    let inString = false;
    for (let at = start; at < limit; at++) {
      const code = text.charCodeAt(at);
      if (code === LF || code === CR) {
        if (this.#trustsLines && text.charCodeAt(at + 1) === OPEN_OBJECT) return at;
      } else if (inString) {
        if (code === QUOTE) inString = false;
        else if (code === BACKSLASH && text.charCodeAt(at + 1) >= SPACE) at++;
      } else if (code === QUOTE) inString = true;
      else if (code === OPEN_OBJECT || code === OPEN_ARRAY) depth++;
      else if ((code === CLOSE_OBJECT || code === CLOSE_ARRAY) && --depth === 0) return at + 1;
    }
    return UNFINISHED;
  }

  /** What is no object reaches to the end of its line or of its place in an array. A tombstone's `null` ends itself. */
  #endOfOther(text: string, start: number, limit: number): number {
    if (text.startsWith("null", start)) return start + 4;
    let inString = false;
    for (let at = start; at < limit; at++) {
      const code = text.charCodeAt(at);
      if (code === LF || code === CR) return at;
      if (code === QUOTE) inString = !inString;
      else if (inString && code === BACKSLASH) at++;
      else if (!inString && this.#inArray && (code === COMMA || code === CLOSE_ARRAY)) return at;
    }
    return UNFINISHED;
  }
}
