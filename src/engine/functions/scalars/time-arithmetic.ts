// The operators + - * / on dates, times and intervals.
import {
  civilFromDays,
  DAY_MS,
  daysFromCivil,
  daysInMonth,
  floorMod,
  millisOf,
  nanosOf,
  timestampOf,
} from "../../core/types/calendar.ts";
import { commonType, isDated, isInterval } from "../../core/types/coercion.ts";
import { isInCalendar } from "../../core/types/range.ts";
import { DOUBLE, isNumeric, isTimestamp, type SqlType, TIMESTAMP_3 } from "../../core/types/sql-type.ts";
import type { Exact } from "../../core/types/value.ts";
import { allAs, type ScalarCall, type ScalarOperation } from "../define.ts";
import { DIVISION_BY_ZERO, OUTSIDE_CALENDAR, overflow } from "../failures.ts";
import type { Argument, Environment, Resolution } from "../scalar.ts";

/** The same day of another month, or that month's last day if it is shorter. */
export function addMonths(millis: number, months: number): number {
  const date = civilFromDays(Math.floor(millis / DAY_MS));
  const index = date.year * 12 + date.month - 1 + months;
  const year = Math.floor(index / 12);
  const month = floorMod(index, 12) + 1;
  return daysFromCivil(year, month, Math.min(date.day, daysInMonth(year, month))) * DAY_MS + floorMod(millis, DAY_MS);
}

/** Moves a value of a date or time type by months, or by milliseconds. A TIME goes round the clock. */
export function shifter(
  type: SqlType,
  inMonths: boolean,
  env: Environment,
): (value: Exact, by: number) => Exact | null {
  if (type.kind === "TIME") return (time, by) => (inMonths ? time : floorMod(Number(time) + by, DAY_MS));
  if (!isTimestamp(type)) {
    return (days, by) => {
      const start = Number(days) * DAY_MS;
      const moved = inMonths ? addMonths(start, by) : start + by - (by % DAY_MS);
      return isInCalendar(moved) ? moved / DAY_MS : env.fail(OUTSIDE_CALENDAR);
    };
  }
  const { precision } = type;
  return (ticks, by) => {
    const start = millisOf(ticks, precision);
    const moved = inMonths ? addMonths(start, by) : start + by;
    return isInCalendar(moved) ? timestampOf(moved, nanosOf(ticks, precision), precision) : env.fail(OUTSIDE_CALENDAR);
  };
}

/** The type of a time plus an interval. A timestamp gains milliseconds if a constant interval has them. */
function movedType(type: SqlType, { type: by, constant }: Argument): SqlType | undefined {
  if (!(isDated(type) || type.kind === "TIME") || !(isInterval(by) || by.kind === "NULL")) return undefined;
  if (by.kind !== "INTERVAL_SECOND" || typeof constant !== "number") return type;
  if (constant % 1000 !== 0 && isTimestamp(type)) return { kind: type.kind, precision: Math.max(type.precision, 3) };
  return type;
}

function scaledType(interval: SqlType, factor: SqlType): SqlType | undefined {
  return isInterval(interval) && (isNumeric(factor) || factor.kind === "NULL") ? interval : undefined;
}

export function timeArithmeticType(operator: string, args: readonly Argument[]): Resolution | undefined {
  const [a, b] = args;
  if (operator === "*" || operator === "/") {
    if (scaledType(a.type, b.type)) return { type: a.type, casts: [a.type, DOUBLE] };
    return operator === "*" && scaledType(b.type, a.type) ? { type: b.type, casts: [DOUBLE, b.type] } : undefined;
  }
  if (operator === "%") return undefined;
  const moved = movedType(a.type, b);
  if (moved) return { type: moved, casts: [moved] };
  const commuted = operator === "+" && movedType(b.type, a);
  if (commuted) return { type: commuted, casts: [undefined, commuted] };
  const common = commonType([a.type, b.type]);
  if (common === undefined || isInterval(common)) return allAs(args, common);
  if (operator !== "-" || !isDated(common)) return undefined;
  return allAs(args, isTimestamp(common) ? { ...common, precision: 3 } : TIMESTAMP_3, { kind: "INTERVAL_SECOND" });
}

export function prepareTimeArithmetic(operator: string, { args: [a, b], type, env }: ScalarCall): ScalarOperation {
  const sign = operator === "-" ? -1 : 1;
  if (!isInterval(type)) {
    const shift = shifter(type, a.type.kind === "INTERVAL_MONTH" || b.type.kind === "INTERVAL_MONTH", env);
    if (isInterval(a.type)) return (by: number, value: Exact) => shift(value, by);
    return (value: Exact, by: number) => shift(value, sign * by);
  }
  const interval = (size: number): number | null =>
    Math.abs(size) <= Number.MAX_SAFE_INTEGER ? Math.trunc(size) + 0 : env.fail(overflow(type));
  if (operator === "*") return (x: number, y: number) => interval(x * y);
  if (operator === "/") return (x: number, y: number) => (y === 0 ? env.fail(DIVISION_BY_ZERO) : interval(x / y));
  return (x: number, y: number) => interval(x + sign * y);
}
