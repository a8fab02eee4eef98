// State on disk is lines of `key TAB value NEWLINE`, where the value is packed, or empty for a deletion.
//
//     cell          space key
//     group floor   space group FLOOR         every entry of the group below this, in older runs, is deleted
//     group entry   space group ENTRY key
//
// Keys have no control characters, so these sort by space, then group, then key.
import { END } from "../../../engine/core/state.ts";

export const FLOOR = "\x01";
export const ENTRY = "\x02";
/** Above all of a group's lines, and below the next group's. */
export const GROUP_END = "\x03";

const TAB = 9;

export function line(key: string, value: string): string {
  return `${key}\t${value}\n`;
}

export function lineChars(key: string, value: string): number {
  return key.length + value.length + 2;
}

/** The length of the space's id at the start of a key. */
export function spaceChars(key: string): number {
  return key.charCodeAt(0) - 0x4f + 1;
}

/** The space and group of a group's line, or the whole key of a cell. */
export function groupOf(key: string): string {
  const end = key.indexOf(ENTRY);
  if (end >= 0) return key.slice(0, end);
  return isFloor(key) ? key.slice(0, -1) : key;
}

export function isFloor(key: string): boolean {
  return key.charCodeAt(key.length - 1) === 1;
}

export function packFloor(key: string): string {
  return key === END ? "*" : `<${key}`;
}

export function unpackFloor(value: string): string {
  return value === "*" ? END : value.slice(1);
}

/** The shortest text that is above `before` and not above `key`. */
export function separator(before: string, key: string): string {
  let shared = 0;
  while (shared < before.length && before.charCodeAt(shared) === key.charCodeAt(shared)) shared++;
  return key.slice(0, shared + 1);
}

/** Compares the key of the line at `start` with another, without cutting it out. */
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
