// The proleptic Gregorian calendar by arithmetic alone, since Date is too slow to use for every row.
import { addExact, type Exact, multiplyExact } from "./value.ts";

export const DAY_MS = 86_400_000;
/** 0001-01-01 and 9999-12-31. */
export const FIRST_DAY = -719_162;
export const LAST_DAY = 2_932_896;

const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export function floorMod(value: number, divisor: number): number {
  const rest = value % divisor;
  return rest < 0 ? rest + divisor : rest + 0;
}

function daysBeforeMonth(year: number, month: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return DAYS_BEFORE_MONTH[month - 1] + (isLeap && month > 2 ? 1 : 0);
}

export function daysInMonth(year: number, month: number): number {
  return daysBeforeMonth(year, month + 1) - daysBeforeMonth(year, month);
}

export function daysFromCivil(year: number, month: number, day: number): number {
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400);
  return FIRST_DAY + past * 365 + leapDays + daysBeforeMonth(year, month) + day - 1;
}

export function civilFromDays(days: number): CivilDate {
  let year = Math.floor((days - FIRST_DAY) / 365.2425) + 1;
  if (daysFromCivil(year + 1, 1, 1) <= days) year++;
  else if (daysFromCivil(year, 1, 1) > days) year--;
  const elapsed = days - daysFromCivil(year, 1, 1);
  let month = (elapsed >> 5) + 1;
  if (elapsed >= daysBeforeMonth(year, month + 1)) month++;
  return { year, month, day: elapsed - daysBeforeMonth(year, month) + 1 };
}

/** 0 for Sunday to 6 for Saturday. */
export function weekday(days: number): number {
  return floorMod(days + 4, 7);
}

export function dayOfYear(days: number): number {
  return days - daysFromCivil(civilFromDays(days).year, 1, 1) + 1;
}

/** A week starts on the weekday `firstDay`, and belongs to the year of the day that is `decidingDay` days later. */
export function weekOf(days: number, rule: { firstDay: number; decidingDay: number }): { year: number; week: number } {
  const deciding = days - floorMod(weekday(days) - rule.firstDay, 7) + rule.decidingDay;
  return { year: civilFromDays(deciding).year, week: Math.ceil(dayOfYear(deciding) / 7) };
}

/** A timestamp counts ticks since 1970: milliseconds, microseconds or nanoseconds, by its precision. */
export function ticksPerMilli(precision: number): number {
  if (precision <= 3) return 1;
  return precision <= 6 ? 1000 : 1_000_000;
}

/** The nanoseconds that a timestamp has beyond its whole milliseconds: 0 to 999,999. */
export function nanosOf(ticks: Exact, precision: number): number {
  if (precision <= 3) return 0;
  const per = ticksPerMilli(precision);
  return floorMod(typeof ticks === "number" ? ticks : Number(ticks % BigInt(per)), per) * (1_000_000 / per);
}

/** A timestamp's milliseconds since 1970, rounded down. */
export function millisOf(ticks: Exact, precision: number): number {
  if (precision <= 3) return Number(ticks);
  const per = ticksPerMilli(precision);
  if (typeof ticks === "number") return (ticks - floorMod(ticks, per)) / per;
  return Number(ticks / BigInt(per)) - (ticks % BigInt(per) < 0n ? 1 : 0);
}

/** A timestamp of the given precision. Digits beyond it are cut off, as Flink does. */
export function timestampOf(millis: number, nanos: number, precision: number): Exact {
  if (precision === 3) return millis;
  if (precision < 3) return millis - floorMod(millis, 10 ** (3 - precision));
  const per = ticksPerMilli(precision);
  const kept = nanos - (nanos % 10 ** (9 - precision));
  return addExact(multiplyExact(millis, per), kept / (1_000_000 / per));
}

export function pad(value: number, width: number): string {
  return String(value).padStart(width, "0");
}

export function formatDate(days: number): string {
  const { year, month, day } = civilFromDays(days);
  return `${pad(year, 4)}-${pad(month, 2)}-${pad(day, 2)}`;
}

/** `10:00:05.000`, with as many fraction digits as the precision. */
export function formatTime(millisOfDay: number, precision: number, nanos = 0): string {
  const seconds = Math.floor(millisOfDay / 1000);
  const clock = `${pad(Math.floor(seconds / 3600), 2)}:${pad(Math.floor(seconds / 60) % 60, 2)}:${pad(seconds % 60, 2)}`;
  if (precision === 0) return clock;
  const millis = pad(millisOfDay % 1000, 3);
  return `${clock}.${precision === 3 ? millis : (millis + pad(nanos, 6)).slice(0, precision)}`;
}

export function formatTimestamp(ticks: Exact, precision: number, separator: "T" | " "): string {
  const millis = millisOf(ticks, precision);
  const time = formatTime(floorMod(millis, DAY_MS), precision, nanosOf(ticks, precision));
  return formatDate(Math.floor(millis / DAY_MS)) + separator + time;
}
