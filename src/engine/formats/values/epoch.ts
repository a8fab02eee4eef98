// Times that come as numbers. The unit is told by size, which is right for every time from 1973 to the year 5138.
import { DAY_MS, millisOf, nanosOf } from "../../core/types/calendar.ts";
import { parseDecimal } from "../../core/types/decimal.ts";
import { checkedDate, checkedTime, type ParsedTime } from "../../core/types/parse.ts";
import { BadValue } from "../failures.ts";
import type { EpochUnit } from "../options.ts";
import type { ReadContext } from "./context.ts";
import type { Digits } from "./digits.ts";

const NANO_DIGITS: Readonly<Record<EpochUnit, number>> = { s: 9, ms: 6, us: 3, ns: 0 };
const EVERYDAY_UNITS: readonly EpochUnit[] = ["s", "ms", "us"];
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?$/;
/** In milliseconds. Databases use its last day for "never". */
const YEAR_9999 = [253_370_764_800_000, 253_402_300_800_000];
/** A spreadsheet's own count of days, from 1970 to 2099. */
const SERIAL_DAYS = [25_569, 73_051];
const UNIT_OPTION = "If it counts from 1970, set `input.epoch-unit` to 's', 'ms', 'us' or 'ns'.";

/** `unit` is what a schema says of the number. A DATE has its own rules for small numbers. */
export function readEpoch(digits: string, unit: Digits["unit"], isDate: boolean, context: ReadContext): ParsedTime {
  const known = unit ?? context.options.epochUnit;
  const size = Math.abs(Number(digits));
  if (known === "day" || (context.source === "debezium" && isDate && unit === null && size < 1e7)) {
    return { millis: Number(digits) * DAY_MS, nanos: 0, offset: undefined };
  }
  if (known !== null) return countIn(known, digits);
  if (context.source === "debezium") {
    const isMillis = size < 1e14 || (size >= YEAR_9999[0] && size < YEAR_9999[1]);
    return countIn(isMillis ? "ms" : size < 1e18 ? "us" : "ns", digits);
  }
  const compact = compactTime(digits);
  if (compact !== undefined) {
    // As a count, 14 such digits would be after the year 2500, and 8 would be no midnight.
    const isPlain = digits.length === 14 || isDate || context.options.dateOrder === "YMD";
    if (isPlain) return { millis: compact, nanos: 0, offset: undefined };
    throw new BadValue(
      `${digits} could be a count or a date. ${UNIT_OPTION} If not, set \`input.date-order\` to 'YMD'.`,
    );
  }
  if (context.source === "csv" && size >= SERIAL_DAYS[0] && size < SERIAL_DAYS[1]) {
    throw new BadValue(`${digits} looks like a spreadsheet's day number: export the column as dates. ${UNIT_OPTION}`);
  }
  const never = EVERYDAY_UNITS.find((each) => isLastDay(size * 10 ** (NANO_DIGITS[each] - 6)));
  return countIn(never ?? (size < 1e11 ? "s" : size < 1e14 ? "ms" : size < 1e17 ? "us" : "ns"), digits);
}

/** By size alone, 9999-12-31 would be a minute in 1978. */
function isLastDay(millis: number): boolean {
  return millis >= YEAR_9999[1] - DAY_MS && millis <= YEAR_9999[1];
}

export function countIn(unit: EpochUnit, digits: string): ParsedTime {
  const nanos = parseDecimal(digits, NANO_DIGITS[unit]);
  if (nanos === undefined) return { millis: Infinity, nanos: 0, offset: 0 };
  return { millis: millisOf(nanos, 9), nanos: nanosOf(nanos, 9), offset: 0 };
}

/** `20240501`, `202405011000` or `20240501100005`. */
function compactTime(digits: string): number | undefined {
  const match = COMPACT.exec(digits);
  if (match === null) return undefined;
  const [year, month, day, hour, minute, second] = match.slice(1).map((part) => Number(part ?? 0));
  const [date, time] = [checkedDate(year, month, day), checkedTime(hour, minute, second)];
  if (date === undefined && digits.length !== 12)
    throw new BadValue(`${digits} is not a day of the calendar. ${UNIT_OPTION}`);
  return date === undefined || time === undefined ? undefined : date * DAY_MS + time;
}
