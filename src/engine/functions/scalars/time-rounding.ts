// FLOOR and CEIL of a date or time, on the wall clock.
import {
  civilFromDays,
  DAY_MS,
  daysFromCivil,
  floorMod,
  millisOf,
  nanosOf,
  timestampOf,
} from "../../core/types/calendar.ts";
import { isDated } from "../../core/types/coercion.ts";
import { isInCalendar } from "../../core/types/range.ts";
import { isTimestamp, type SqlType, TIMESTAMP_3, typeName } from "../../core/types/sql-type.ts";
import type { TimeZone } from "../../core/types/time-zone.ts";
import type { Exact } from "../../core/types/value.ts";
import type { ScalarCall, ScalarOperation } from "../define.ts";
import { OUTSIDE_CALENDAR } from "../failures.ts";
import { type Argument, ArgumentError } from "../scalar.ts";

export interface CalendarUnit {
  readonly inMonths: boolean;
  /** Its length, in months or milliseconds. */
  readonly size: number;
  /** The start of any one such unit: months since the year 0, or milliseconds since 1970. */
  readonly origin: number;
}

const months = (size: number, origin = 0): CalendarUnit => ({ inMonths: true, size, origin });
const millis = (size: number, origin = 0): CalendarUnit => ({ inMonths: false, size, origin });

const UNITS = new Map<unknown, CalendarUnit>([
  ["MILLENNIUM", months(12_000, 12)],
  ["CENTURY", months(1200, 12)],
  ["DECADE", months(120)],
  ["YEAR", months(12)],
  ["QUARTER", months(3)],
  ["MONTH", months(1)],
  ["WEEK", millis(7 * DAY_MS, 3 * DAY_MS)],
  ["DAY", millis(DAY_MS)],
  ["HOUR", millis(3_600_000)],
  ["MINUTE", millis(60_000)],
  ["SECOND", millis(1000)],
  ["MILLISECOND", millis(1)],
]);

export function unitOf({ constant }: Argument): CalendarUnit {
  const unit = UNITS.get(constant);
  if (unit !== undefined) return unit;
  throw new ArgumentError(`The unit here must be one of ${[...UNITS.keys()].join(", ")}.`);
}

export function isWithinDay({ inMonths, size }: CalendarUnit): boolean {
  return !inMonths && size < DAY_MS;
}

export function timeRoundingType([{ type }, unit]: readonly Argument[]): SqlType | undefined {
  if (!isWithinDay(unitOf(unit)) && type.kind === "TIME") {
    throw new ArgumentError(`${typeName(type)} cannot be rounded to a ${unit.constant}.`);
  }
  if (type.kind === "NULL") return TIMESTAMP_3;
  return isDated(type) || type.kind === "TIME" ? type : undefined;
}

/** The start of the unit that holds a time, or of the one after it. */
function boundary(time: number, { inMonths, size, origin }: CalendarUnit, next: boolean): number {
  const step = next ? size : 0;
  if (!inMonths) return time - floorMod(time - origin, size) + step;
  const { year, month } = civilFromDays(Math.floor(time / DAY_MS));
  const index = year * 12 + month - 1;
  const start = index - floorMod(index - origin, size) + step;
  return daysFromCivil(Math.floor(start / 12), floorMod(start, 12) + 1, 1) * DAY_MS;
}

/** Where the clock went back, a wall time has two instants: within a day, the one with the same offset is meant. */
function roundInstant(instant: number, zone: TimeZone, unit: CalendarUnit, round: (local: number) => number): number {
  const local = zone.toLocal(instant);
  const rounded = round(local);
  const sameOffset = instant + rounded - local;
  return isWithinDay(unit) ? sameOffset : zone.toInstant(rounded);
}

export function prepareTimeRounding({ args, type, env, zone }: ScalarCall, up: boolean): ScalarOperation {
  const unit = unitOf(args[1]);
  const round = (time: number, hasNanos = false): number => {
    const floor = boundary(time, unit, false);
    return up && (floor < time || hasNanos) ? boundary(time, unit, true) : floor;
  };
  if (type.kind === "TIME") return (time: number) => round(time) % DAY_MS;
  if (!isTimestamp(type)) {
    return (days: number) => {
      const rounded = round(days * DAY_MS);
      return isInCalendar(rounded) ? rounded / DAY_MS : env.fail(OUTSIDE_CALENDAR);
    };
  }
  const { precision } = type;
  return (ticks: Exact) => {
    const time = millisOf(ticks, precision);
    const hasNanos = nanosOf(ticks, precision) > 0;
    const rounded =
      type.kind === "TIMESTAMP"
        ? round(time, hasNanos)
        : roundInstant(time, zone, unit, (local) => round(local, hasNanos));
    return isInCalendar(rounded) ? timestampOf(rounded, 0, precision) : env.fail(OUTSIDE_CALENDAR);
  };
}
