// State is stored as lines of `key TAB value NEWLINE`. The value is packed, or empty in a tombstone. The keys are:
//
//     entry of a value state   state id, key
//     range tombstone          state id, group, RANGE_TOMBSTONE
//     entry of a map state     state id, group, GROUP_ENTRY, key
//
// A range tombstone's value is a key. It deletes the group's entries below that key in older runs.
// Encoded keys have no control characters, so lines sort by state id, then group, then key.
import { END } from "../../../engine/core/state.ts";

export const RANGE_TOMBSTONE = "\x01";
export const GROUP_ENTRY = "\x02";
/** Above all of a group's lines, and below the next group's. */
export const GROUP_END = "\x03";

const TAB = 9;

// biome-ignore lint/suspicious/noControlCharactersInRegex: these would break the line format
const NOT_A_KEY = /[\x00-\x1f\ud800-\uffff]/;

export function checkKey(key: string): void {
  if (NOT_A_KEY.test(key)) throw new Error(`The state key ${JSON.stringify(key.slice(0, 100))} is not an encoded key.`);
}

export function line(key: string, value: string): string {
  return `${key}\t${value}\n`;
}

export function lineChars(key: string, value: string): number {
  return key.length + value.length + 2;
}

/** The length of the state id at the start of a key. `integerKey` puts the number of digits in its first character. */
export function stateIdChars(key: string): number {
  return key.charCodeAt(0) - 0x4f + 1;
}

/** The state id and group of a map state's key, or the whole key of a value state. */
export function prefixOf(key: string): string {
  const end = key.indexOf(GROUP_ENTRY);
  if (end >= 0) return key.slice(0, end);
  return isRangeTombstone(key) ? key.slice(0, -1) : key;
}

export function isRangeTombstone(key: string): boolean {
  return key.charCodeAt(key.length - 1) === 1;
}

/** The result is never empty, so that it cannot be taken for the tombstone of one key. */
export function packTombstoneEnd(key: string): string {
  return key === END ? "*" : `<${key}`;
}

export function unpackTombstoneEnd(value: string): string {
  return value === "*" ? END : value.slice(1);
}

/** The shortest text that is above `before` and not above `key`. */
export function shortestSeparator(before: string, key: string): string {
  let shared = 0;
  while (shared < before.length && before.charCodeAt(shared) === key.charCodeAt(shared)) shared++;
  return key.slice(0, shared + 1);
}

/** Compares the key of the line at `start` with another, without slicing it out. */
export function compareLine(lines: string, start: number, key: string): number {
  for (let i = 0; i < key.length; i++) {
    const code = lines.charCodeAt(start + i);
    if (code === TAB) return -1;
    const difference = code - key.charCodeAt(i);
    if (difference !== 0) return difference;
  }
  return lines.charCodeAt(start + key.length) === TAB ? 0 : 1;
}

/** The start of the line that holds the character before `position`. */
export function lineBefore(lines: string, position: number): number {
  return position < 2 ? 0 : lines.lastIndexOf("\n", position - 2) + 1;
}

export function lineAfter(lines: string, start: number): number {
  return lines.indexOf("\n", start) + 1;
}

export function valueAt(lines: string, start: number): string {
  const tab = lines.indexOf("\t", start);
  return lines.slice(tab + 1, lines.indexOf("\n", tab));
}

/** In sorted lines, the start of the first whose key is not below `key`, or else their end. */
export function seekLine(lines: string, key: string): number {
  let low = 0;
  let high = lines.length;
  while (low < high) {
    const start = lineBefore(lines, ((low + high) >>> 1) + 1);
    if (compareLine(lines, start, key) < 0) low = lineAfter(lines, start);
    else high = start;
  }
  return low;
}

export function greaterKey(a: string, b: string): string {
  if (a > b) return a;
  return b;
}

export function lesserKey(a: string, b: string): string {
  if (a < b) return a;
  return b;
}
