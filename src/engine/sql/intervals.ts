// Interval literals and types, and the names of time units.

import { invalid, type Position, unsupported } from "../core/errors.ts";
import { suggest } from "../core/names.ts";
import type { SqlType } from "../core/types/sql-type.ts";
import type { Expr } from "./ast.ts";
import type { Tokens } from "./tokens.ts";

/** A length of time, in months or in milliseconds. */
interface IntervalPart {
  readonly form: "months" | "millis";
  readonly count: number;
}

interface IntervalUnit extends IntervalPart {
  readonly name: string;
  /** What comes before this field in a literal of several, such as `'1 02:03'`. */
  readonly separator?: string;
}

/** The units of a range such as DAY TO SECOND are neighbours here, in that order. */
const UNITS: readonly IntervalUnit[] = [
  { name: "QUARTER", form: "months", count: 3 },
  { name: "YEAR", form: "months", count: 12 },
  { name: "MONTH", form: "months", count: 1, separator: "-" },
  { name: "WEEK", form: "millis", count: 604_800_000 },
  { name: "MILLISECOND", form: "millis", count: 1 },
  { name: "DAY", form: "millis", count: 86_400_000 },
  { name: "HOUR", form: "millis", count: 3_600_000, separator: " " },
  { name: "MINUTE", form: "millis", count: 60_000, separator: ":" },
  { name: "SECOND", form: "millis", count: 1000, separator: ":" },
];
const UNIT_NAMES = UNITS.map((unit) => unit.name);
const DATE_PARTS = [
  ...UNIT_NAMES,
  ..."MILLENNIUM CENTURY DECADE ISOYEAR DOW ISODOW DOY MICROSECOND NANOSECOND EPOCH".split(" "),
];
const PART_SYNONYMS: Readonly<Record<string, string>> = { DAYOFWEEK: "DOW", DAYOFYEAR: "DOY" };

/** Ten thousand years: no two dates are further apart. */
const MAX_INTERVAL = { months: 120_000, millis: 3_652_425 * 86_400_000 };

function singular(word: string): string {
  return word.toUpperCase().replace(/^SQL_TSI_|S$/g, "");
}

function unitNamed(word: string): IntervalUnit | undefined {
  const name = singular(word);
  return UNITS.find((unit) => unit.name === name);
}

/** The unit of EXTRACT, FLOOR, TIMESTAMPADD and their like, in upper case and singular. */
export function datePart(tokens: Tokens): string {
  const { kind, text } = tokens.peek();
  const name = PART_SYNONYMS[singular(text)] ?? singular(text);
  if (kind === "quoted" || !DATE_PARTS.includes(name)) throw tokens.unexpected("a time unit such as DAY", DATE_PARTS);
  tokens.next();
  return name;
}

export function seesUnit(tokens: Tokens, ahead: number): boolean {
  return unitNamed(tokens.peek(ahead).key) !== undefined;
}

/** A precision, as in `SECOND(3)`, is read and ignored, so `INTERVAL '100' SECOND` needs none. */
function unit(tokens: Tokens): IntervalUnit {
  const found = unitNamed(tokens.peek().key);
  if (found === undefined) {
    if (/^(MICRO|NANO)SECOND/.test(tokens.peek().key))
      throw unsupported("An interval finer than milliseconds", tokens.at);
    throw tokens.unexpected("a time unit such as SECOND", UNIT_NAMES);
  }
  tokens.next();
  if (tokens.sees("(")) {
    tokens.group(() => {
      if (tokens.peek().kind !== "number") throw tokens.unexpected("a precision");
      tokens.next();
    });
  }
  return found;
}

/** `DAY`, or `DAY TO MINUTE` as all the fields from one to the other. */
function fields(tokens: Tokens): IntervalUnit[] {
  const { at } = tokens;
  const first = unit(tokens);
  // In FLOOR(t + INTERVAL '1' HOUR TO DAY), TO belongs to FLOOR and not to the interval.
  const last = tokens.sees("TO") ? unitNamed(tokens.peek(1).key) : undefined;
  if (last === undefined) return [first];
  const range = UNITS.slice(UNITS.indexOf(first), UNITS.indexOf(last) + 1);
  if (range.length < 2) return [first];
  if (range.slice(1).some((field) => field.separator === undefined)) {
    throw invalid(`There is no interval from ${first.name} to ${last.name}. Use YEAR TO MONTH, or DAY to SECOND.`, at);
  }
  tokens.next();
  unit(tokens);
  return range;
}

export function intervalType(tokens: Tokens): SqlType {
  return { kind: fields(tokens)[0].form === "months" ? "INTERVAL_MONTH" : "INTERVAL_SECOND" };
}

/** Reads a unit, and gives a literal of one such unit. */
export function unitInterval(tokens: Tokens): Expr {
  const { at } = tokens;
  return literal([unit(tokens)], at);
}

/** Whether what follows the word INTERVAL makes it a literal rather than a column's name. */
export function seesIntervalLiteral(tokens: Tokens): boolean {
  const signed = tokens.peek(1).key === "-" || tokens.peek(1).key === "+";
  const { kind } = tokens.peek(signed ? 2 : 1);
  return kind === "string" || (kind === "number" && (!signed || seesUnit(tokens, 3)));
}

/** Flink's `INTERVAL '1 02' DAY TO HOUR`, or Spark's `INTERVAL 1 DAY 2 HOURS` and `INTERVAL '1 day 2 hours'`. */
export function intervalLiteral(tokens: Tokens): Expr {
  const { at } = tokens.next();
  const parts: IntervalPart[] = [];
  do {
    const sign = tokens.acceptOneOf("-", "+") === "-" ? -1 : 1;
    const { kind, text, at: textAt } = tokens.next();
    const inWords = kind === "string" && /[a-z]/i.test(text) && !seesUnit(tokens, 0);
    const unsigned = inWords ? partsInWords(text, textAt) : [parsePart(text, fields(tokens), textAt)];
    for (const { form, count } of unsigned) parts.push({ form, count: sign * count });
  } while (["number", "string"].includes(tokens.peek().kind) && seesUnit(tokens, 1));
  return literal(parts, at);
}

function literal(parts: readonly IntervalPart[], at: Position): Expr {
  const { form } = parts[0];
  if (parts.some((part) => part.form !== form)) {
    throw invalid("An interval holds either years and months, or days and smaller units. Add two intervals.", at);
  }
  if (parts.reduce((sum, part) => sum + Math.abs(part.count), 0) > MAX_INTERVAL[form]) {
    throw invalid("An interval can be at most 10,000 years long.", at);
  }
  return { kind: "literal", form, text: String(parts.reduce((sum, part) => sum + part.count, 0)), at };
}

function partsInWords(text: string, at: Position): IntervalPart[] {
  const words = text.trim().split(/\s+|(?<=\d)(?=[a-z])/i);
  const parts: IntervalPart[] = [];
  for (let i = 0; i < words.length; i += 2) {
    const word = words[i + 1] ?? "";
    const found = unitNamed(word);
    if (found === undefined) {
      throw invalid(`Write this interval as a number and a unit, such as '5 seconds'.${suggest(word, UNIT_NAMES)}`, at);
    }
    parts.push(parsePart(words[i], [found], at));
  }
  return parts;
}

/** Reads text such as `1 02:03`, which has one number for each unit of `range`. */
function parsePart(text: string, range: readonly IntervalUnit[], at: Position): IntervalPart {
  const takesFraction = range[range.length - 1].name === "SECOND";
  const separators = range.map((field, i) => (i === 0 ? "" : field.separator));
  const digits = separators.map((separator) => `${separator}(\\d+)`).join("");
  const match = new RegExp(`^([+-]?)${digits}${takesFraction ? "(?:\\.(\\d*))?" : ""}$`).exec(text.trim());
  if (match === null) {
    const shape = separators.map((separator) => (separator ? `${separator}02` : "1")).join("");
    const units = range.length === 1 ? range[0].name : `${range[0].name} TO ${range[range.length - 1].name}`;
    throw invalid(`An interval of ${units} is written like '${shape}${takesFraction ? ".5" : ""}'.`, at);
  }
  const [, sign, ...numbers] = match;
  const fraction = numbers[range.length] ?? "";
  let count = Number(fraction.padEnd(3, "0").slice(0, 3));
  range.forEach((field, i) => {
    const value = Number(numbers[i]);
    const bound = i === 0 ? Number.POSITIVE_INFINITY : range[i - 1].count / field.count;
    if (i > 0 && value >= bound) throw invalid(`The ${field.name} of this interval must be below ${bound}.`, at);
    count += value * field.count;
  });
  return { form: range[0].form, count: sign === "-" ? -count : count };
}
