// Finds the records of a JSON body: one to a line, run together, spread over lines, or in arrays.
// Only a whole object parses as JSON, so a record's end can be guessed and left to JSON.parse to confirm.
// Ordinary bodies thus need no scan in JavaScript. A kind of guess that fails once is not tried again.
import { LIMITS } from "../core/limits.ts";
import { BodyError, isOverRowLimit, rowTooLarge } from "./failures.ts";
import type { LayoutCache } from "./json-layouts.ts";
import type { RecordSink } from "./records.ts";

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_ARRAY = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const BYTE_ORDER_MARK = 0xfeff;

const UNFINISHED = -1;
const ADVICE = "Send rows one to a line or as an array, not wrapped in an object.";

export class JsonSplitter {
  readonly #sink: RecordSink;
  readonly #layouts: LayoutCache | null;
  #inArray = false;
  #guessesLines = true;
  #guessesBraces = true;
  /** After a broken record, a brace at the start of a line starts a record, so that later ones are not lost. */
  #trustsLines = false;

  constructor(sink: RecordSink, layouts: LayoutCache | null) {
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
        this.#emit(match.groups[0], match);
      } else if (code === OPEN_OBJECT) {
        if (lineEnd !== -1 && lineEnd <= at) lineEnd = text.indexOf("\n", at);
        const guessed = this.#emitByGuess(text, at, lineEnd);
        const end = guessed === UNFINISHED ? this.#emitByScan(text, at, isLast) : guessed;
        if (end === UNFINISHED) return at;
        at = end;
      } else if (code <= SPACE || code === COMMA || code === BYTE_ORDER_MARK) at++;
      else if (code === (this.#inArray ? CLOSE_ARRAY : OPEN_ARRAY)) {
        this.#inArray = !this.#inArray;
        at++;
      } else {
        const end = this.#emitByScan(text, at, isLast);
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

  /** Tries the line's end, and then the first closing brace. Returns the record's end, or UNFINISHED. */
  #emitByGuess(text: string, start: number, lineEnd: number): number {
    if (this.#guessesLines && lineEnd !== -1) {
      let end = lineEnd;
      if (text.charCodeAt(end - 1) === CR) end--;
      if (text.charCodeAt(end - 1) === COMMA) end--;
      if (text.charCodeAt(end - 1) === CLOSE_OBJECT) {
        if (this.#emitIfValid(text.slice(start, end))) return end;
        this.#guessesLines = false;
      }
    }
    if (!this.#guessesBraces) return UNFINISHED;
    const end = text.indexOf("}", start) + 1;
    if (end === 0) return UNFINISHED;
    if (this.#emitIfValid(text.slice(start, end))) return end;
    this.#guessesBraces = false;
    return UNFINISHED;
  }

  #emitIfValid(text: string): boolean {
    let parsed: unknown;
    try {
      if (text.length > LIMITS.rowBytes) return false;
      parsed = JSON.parse(text);
    } catch {
      return false;
    }
    this.#emit(text, parsed);
    return true;
  }

  #emit(text: string, parsed: unknown): void {
    if (isOverRowLimit(text)) throw rowTooLarge(this.#sink.count() + 1, ADVICE);
    this.#sink.record(text, parsed);
  }

  /** Finds the record's end character by character, and emits it even if it is broken. Returns as `#emitByGuess`. */
  #emitByScan(text: string, start: number, isLast: boolean): number {
    const limit = Math.min(text.length, start + LIMITS.rowBytes + 2);
    const first = text.charCodeAt(start);
    const isNested = first === OPEN_OBJECT || first === OPEN_ARRAY;
    const found = isNested ? this.#endOfNested(text, start, limit) : this.#endOfOther(text, start, limit);
    if (found === UNFINISHED && !isLast && limit - start < LIMITS.rowBytes + 2) return UNFINISHED;
    const end = found === UNFINISHED ? limit : found;
    const record = text.slice(start, end).trimEnd() || text.slice(start, end);
    if (this.#emitIfValid(record)) return end;
    if (!this.#trustsLines && /[\r\n]\{/.test(record)) {
      this.#trustsLines = true;
      this.#guessesBraces = false;
      return this.#emitByScan(text, start, isLast);
    }
    if (end - start > LIMITS.rowBytes) throw rowTooLarge(this.#sink.count() + 1, ADVICE);
    // A broken record may have no closing brace, and searching the rest of the text for each would be quadratic.
    this.#guessesBraces = false;
    this.#emit(record, undefined);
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

  /** A scalar, or text that is not JSON, ends with its line or its array element. `null` is a Debezium tombstone. */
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
