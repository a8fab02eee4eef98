// The parts of dates, times and intervals, and counting in units of time.
import {
  civilFromDays,
  DAY_MS,
  dayOfYear,
  floorMod,
  millisOf,
  nanosOf,
  weekday,
  weekOf,
} from "../../core/types/calendar.ts";
import { wallClock } from "../../core/types/cast.ts";
import { commonType, isDated, isInterval } from "../../core/types/coercion.ts";
import { rangeTest } from "../../core/types/range.ts";
import { BIGINT, INT, isString, isTimestamp, type SqlType, TIMESTAMP_3, typeName } from "../../core/types/sql-type.ts";
import { type TimeZone, UTC } from "../../core/types/time-zone.ts";
import type { Exact } from "../../core/types/value.ts";
import type { ScalarCall, ScalarDefinition, ScalarOperation, TypeStrategy } from "../define.ts";
import { OUTSIDE_CALENDAR, overflow } from "../failures.ts";
import { type ArgumentTypeStrategy, AS_BIGINT, TEXT } from "../parameters.ts";
import { ArgumentError } from "../scalar.ts";
import { addMonths, shifter } from "./time-arithmetic.ts";
import { isWithinDay, unitOf } from "./time-rounding.ts";

type PartReaders<Reader> = Readonly<Partial<Record<string, Reader>>>;

const ISO_WEEK = { firstDay: 1, decidingDay: 3 };

const OF_DATE: PartReaders<(days: number) => number> = {
  MILLENNIUM: (days) => Math.ceil(civilFromDays(days).year / 1000),
  CENTURY: (days) => Math.ceil(civilFromDays(days).year / 100),
  DECADE: (days) => Math.floor(civilFromDays(days).year / 10),
  YEAR: (days) => civilFromDays(days).year,
  ISOYEAR: (days) => weekOf(days, ISO_WEEK).year,
  QUARTER: (days) => Math.ceil(civilFromDays(days).month / 3),
  MONTH: (days) => civilFromDays(days).month,
  WEEK: (days) => weekOf(days, ISO_WEEK).week,
  DAY: (days) => civilFromDays(days).day,
  DOY: dayOfYear,
  DOW: (days) => weekday(days) + 1,
  ISODOW: (days) => weekday(days) || 7,
};

/** These keep the sign of an interval. */
const OF_TIME: PartReaders<(millis: number, nanos: number) => number> = {
  HOUR: (millis) => Math.trunc(millis / 3_600_000) % 24,
  MINUTE: (millis) => Math.trunc(millis / 60_000) % 60,
  SECOND: (millis) => Math.trunc(millis / 1000) % 60,
  MILLISECOND: (millis) => millis % 1000,
  MICROSECOND: (millis, nanos) => (millis % 1000) * 1000 + Math.floor(nanos / 1000),
  NANOSECOND: (millis, nanos) => (millis % 1000) * 1_000_000 + nanos,
};

const OF_MILLIS: typeof OF_TIME = {
  ...OF_TIME,
  DAY: (millis) => Math.trunc(millis / DAY_MS),
  EPOCH: (millis) => Math.trunc(millis / 1000),
};

const OF_MONTHS: typeof OF_TIME = { YEAR: (months) => Math.trunc(months / 12), MONTH: (months) => months % 12 };

function partReader(part: string, type: SqlType, zone: TimeZone): ((value: Exact) => number) | undefined {
  const clock = wallClock(type, zone);
  if (clock === undefined) {
    const read = (type.kind === "INTERVAL_MONTH" ? OF_MONTHS : OF_MILLIS)[part];
    return read && ((size) => read(Number(size), 0) + 0);
  }
  const precision = isTimestamp(type) ? type.precision : 0;
  const [ofDate, ofTime] = [OF_DATE[part], OF_TIME[part]];
  if (ofTime) return (value) => ofTime(floorMod(clock(value), DAY_MS), nanosOf(value, precision));
  if (ofDate) return type.kind === "TIME" ? undefined : (value) => ofDate(Math.floor(clock(value) / DAY_MS));
  // The only part left is EPOCH.
  return (value) => Math.floor((isTimestamp(type) ? millisOf(value, precision) : clock(value)) / 1000);
}

function checkedPartReader(part: string, type: SqlType, zone: TimeZone): (value: Exact) => number {
  const read = partReader(part, type, zone);
  if (read === undefined) throw new ArgumentError(`${typeName(type)} has no ${part}.`);
  return read;
}

/** A string is read as a timestamp. */
const MOMENT: ArgumentTypeStrategy = (type) => {
  if (type.kind === "NULL" || isString(type)) return TIMESTAMP_3;
  return isDated(type) || type.kind === "TIME" ? type : undefined;
};
const MOMENT_OR_INTERVAL: ArgumentTypeStrategy = (type) => (isInterval(type) ? type : MOMENT(type));

function shorthand(name: string, part: string, summary: string, ...aliases: string[]): ScalarDefinition {
  return {
    name,
    aliases,
    usage: `${name}(time)`,
    summary,
    takes: [MOMENT_OR_INTERVAL],
    gives: ([{ type }]) => checkedPartReader(part, type, UTC) && BIGINT,
    prepare: ({ args: [{ type }], zone }) => checkedPartReader(part, type, zone),
  };
}

const ADDED_TYPE: TypeStrategy = ([name, , { type: own }]) => {
  const unit = unitOf(name);
  let type = own.kind === "DATE" && isWithinDay(unit) ? ({ kind: "TIMESTAMP", precision: 6 } as const) : own;
  if (unit.size === 1 && !unit.inMonths && "precision" in type)
    type = { ...type, precision: Math.max(type.precision, 3) };
  return { type, casts: [undefined, undefined, type] };
};

function prepareAdd({ args, type, env }: ScalarCall): ScalarOperation {
  const { inMonths, size } = unitOf(args[0]);
  const shift = shifter(type, inMonths, env);
  return (_: string, count: Exact, value: Exact) => {
    const by = Number(count) * size;
    return Number.isSafeInteger(by) ? shift(value, by) : env.fail(OUTSIDE_CALENDAR);
  };
}

function wholeMonths(from: number, to: number): number {
  if (to < from) return 0 - wholeMonths(to, from);
  const [a, b] = [from, to].map((time) => civilFromDays(Math.floor(time / DAY_MS)));
  const months = (b.year - a.year) * 12 + b.month - a.month;
  return addMonths(from, months) > to ? months - 1 : months;
}

const DIFFERENCE_TYPE: TypeStrategy = ([name, from, to]) => {
  const { inMonths, size } = unitOf(name);
  const common = commonType([from.type, to.type]);
  return common && { type: size === 1 && !inMonths ? BIGINT : INT, casts: [undefined, common, common] };
};

function prepareDifference({ args: [name, from, to], type, env }: ScalarCall): ScalarOperation {
  const { inMonths, size } = unitOf(name);
  const fits = rangeTest(type);
  // In UTC, so that instants give the time that has passed.
  const [start, end] = [from, to].map((arg) => wallClock(arg.type, UTC) ?? Number);
  return (_: string, a: Exact, b: Exact) => {
    const count = Math.trunc((inMonths ? wholeMonths(start(a), end(b)) : end(b) - start(a)) / size) + 0;
    return fits(count) ? count : env.fail(overflow(type));
  };
}

export const TIME_PARTS: readonly ScalarDefinition[] = [
  {
    name: "EXTRACT",
    usage: "EXTRACT(part FROM time or interval)",
    summary: `One of ${Object.keys({ ...OF_DATE, ...OF_MILLIS }).join(", ")}.`,
    takes: [TEXT, MOMENT_OR_INTERVAL],
    gives: ([part, { type }]) => checkedPartReader(String(part.constant), type, UTC) && BIGINT,
    prepare: ({ args: [part, { type }], zone }) => {
      const read = checkedPartReader(String(part.constant), type, zone);
      return (_: string, value: Exact) => read(value);
    },
  },
  shorthand("YEAR", "YEAR", "The year."),
  shorthand("QUARTER", "QUARTER", "The quarter, 1 to 4."),
  shorthand("MONTH", "MONTH", "The month, 1 to 12."),
  shorthand("WEEK", "WEEK", "The ISO week, 1 to 53."),
  shorthand("DAYOFYEAR", "DOY", "The day of the year, 1 to 366."),
  shorthand("DAYOFMONTH", "DAY", "The day of the month, 1 to 31.", "DAY"),
  shorthand("DAYOFWEEK", "DOW", "The day of the week, from 1 for Sunday to 7."),
  shorthand("HOUR", "HOUR", "The hour, 0 to 23."),
  shorthand("MINUTE", "MINUTE", "The minute, 0 to 59."),
  shorthand("SECOND", "SECOND", "The whole second, 0 to 59."),
  {
    name: "TIMESTAMPADD",
    usage: "TIMESTAMPADD(unit, n, time)",
    summary: "The time n units later. A day past the end of a shorter month becomes its last.",
    takes: [TEXT, AS_BIGINT, MOMENT],
    gives: ADDED_TYPE,
    prepare: prepareAdd,
  },
  {
    name: "TIMESTAMPDIFF",
    usage: "TIMESTAMPDIFF(unit, from, to)",
    summary: "The number of whole units from one time to the other.",
    takes: [TEXT, MOMENT, MOMENT],
    gives: DIFFERENCE_TYPE,
    prepare: prepareDifference,
  },
];
