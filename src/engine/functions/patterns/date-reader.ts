// Reads a time by a date pattern. What the pattern leaves out is taken from 1970-01-01 00:00:00.
import { DAY_MS, dayOfYear } from "../../core/types/calendar.ts";
import { checkedDate, checkedTime, type ParsedTime } from "../../core/types/parse.ts";
import { parseOffset } from "../../core/types/time-zone.ts";
import { badLetter, DAY_NAMES, type DatePart, datePattern, MONTH_NAMES } from "./date-pattern.ts";

/** Undefined when the text does not fit the pattern, or names no time. */
export type DateReader = (text: string) => ParsedTime | undefined;

type Slot =
  "year" | "month" | "day" | "dayOfYear" | "half" | "hour" | "minute" | "second" | "nanos" | "offset" | "unused";
type Found = Partial<Record<Slot, number>>;

/** Reads at an index, and gives the index after what it read, or -1. */
type Step = (text: string, at: number, found: Found) => number;

function matching(source: string, slot: Slot, read: (text: string) => number | undefined): Step {
  const regex = new RegExp(source, "iy");
  return (text, at, found) => {
    regex.lastIndex = at;
    const match = regex.exec(text);
    const value = match === null ? undefined : read(match[0]);
    if (value === undefined) return -1;
    found[slot] = value;
    return regex.lastIndex;
  };
}

function naming(names: readonly string[], slot: Slot): Step {
  const short = names.map((name) => name.slice(0, 3).toLowerCase());
  return matching([...names, ...short].join("|"), slot, (name) => short.indexOf(name.slice(0, 3).toLowerCase()) + 1);
}

/** The older parser puts a two-digit year within 80 years before its own clock. A fixed turn keeps results stable. */
function fullYear(digits: string, older: boolean): number {
  return Number(digits) + (older && Number(digits) >= 50 ? 1900 : 2000);
}

/** A number may have fewer digits than its letters, unless another field follows directly. */
function fieldStep(letter: string, width: number, isCrowded: boolean, older: boolean): Step | undefined {
  const digits = (most: number): string =>
    isCrowded && width > 1 ? `\\d{${width}}` : `\\d{1,${Math.max(most, width)}}`;
  const hour = (least: number, most: number, period: number): Step =>
    matching(digits(2), "hour", (text) => (+text >= least && +text <= most ? +text % period : undefined));
  switch (letter) {
    case "y":
    case "u":
      if (width === 2) return matching("\\d\\d", "year", (text) => fullYear(text, older));
      return matching(width === 4 ? "\\d{4}" : digits(4), "year", Number);
    case "M":
    case "L":
      return width < 3 ? matching(digits(2), "month", Number) : naming(MONTH_NAMES, "month");
    case "d":
      return matching(digits(2), "day", Number);
    case "D":
      return matching(digits(3), "dayOfYear", Number);
    case "E":
      return naming(DAY_NAMES, "unused");
    case "a":
      return naming(["AM", "PM"], "half");
    case "H":
      return hour(0, 23, 24);
    case "k":
      return hour(1, 24, 24);
    case "K":
      return hour(0, 11, 12);
    case "h":
      return hour(1, 12, 12);
    case "m":
      return matching(digits(2), "minute", Number);
    case "s":
      return matching(digits(2), "second", Number);
    case "S":
      return matching(digits(9), "nanos", (text) => Number(text.slice(0, 9).padEnd(9, "0")));
    case "X":
    case "x":
    case "Z":
    case "z":
      return matching("Z|UTC|(?:GMT)?[+-]\\d\\d(?::?\\d\\d)?|GMT", "offset", parseOffset);
    default:
      return undefined;
  }
}

function sequence(parts: readonly DatePart[], pattern: string, older: boolean): Step {
  const steps = parts.map((part, i): Step => {
    if (part.kind === "text") return (text, at) => (text.startsWith(part.text, at) ? at + part.text.length : -1);
    if (part.kind === "optional") return optional(sequence(part.parts, pattern, older));
    const next = parts.at(i + 1);
    const step = fieldStep(part.letter, part.width, next?.kind === "field" && !"aEXxZz".includes(next.letter), older);
    if (step === undefined) throw badLetter(pattern, part.letter);
    return step;
  });
  return (text, start, found) => {
    let at = start;
    for (let i = 0; i < steps.length && at >= 0; i++) at = steps[i](text, at, found);
    return at;
  };
}

function optional(step: Step): Step {
  return (text, at, found) => {
    const tried: Found = {};
    const end = step(text, at, tried);
    if (end >= 0) Object.assign(found, tried);
    return Math.max(end, at);
  };
}

function dateOf({ year = 1970, month = 1, day = 1, dayOfYear: ordinal }: Found): number | undefined {
  if (ordinal === undefined) return checkedDate(year, month, day);
  const first = checkedDate(year, 1, 1);
  return first !== undefined && dayOfYear(first + ordinal - 1) === ordinal ? first + ordinal - 1 : undefined;
}

/** Some of Flink's functions use Java's older SimpleDateFormat, which ignores text after the pattern's end. */
export function compileDateReader(pattern: string, older = false): DateReader {
  const read = sequence(datePattern(pattern), pattern, older);
  return (text) => {
    const found: Found = {};
    const end = read(text, 0, found);
    if (end < 0 || (end < text.length && !older)) return undefined;
    const { half, hour = 0, minute = 0, second = 0, nanos = 0, offset } = found;
    const date = dateOf(found);
    const time = checkedTime(half === 2 && hour < 12 ? hour + 12 : hour, minute, second);
    if (date === undefined || time === undefined) return undefined;
    return { millis: date * DAY_MS + time + Math.floor(nanos / 1e6), nanos: nanos % 1e6, offset };
  };
}
