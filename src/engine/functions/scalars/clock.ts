// The clock. Every row of a step sees the same time.
import { DAY_MS, floorMod } from "../../core/types/calendar.ts";
import { DATE, type SqlType, TIMESTAMP_3, TIMESTAMP_LTZ_3, typeName } from "../../core/types/sql-type.ts";
import type { TimeZone } from "../../core/types/time-zone.ts";
import type { ScalarDefinition } from "../define.ts";
import { AS_INT } from "../parameters.ts";
import { ArgumentError } from "../scalar.ts";

const TIME: SqlType = { kind: "TIME", precision: 0 };

function clock(
  [usage, ...aliases]: readonly string[],
  summary: string,
  gives: SqlType,
  read: (now: number, zone: TimeZone) => number,
): ScalarDefinition {
  return {
    name: usage.replace("()", ""),
    aliases,
    usage,
    summary,
    volatile: true,
    takes: [],
    optional: [AS_INT],
    gives([precision]) {
      if (precision === undefined || ("precision" in gives && precision.constant === gives.precision)) return gives;
      throw new ArgumentError(`\`${usage}\` is a ${typeName(gives)}. Use CAST for another precision.`);
    },
    compile:
      ({ env, zone }) =>
      () =>
        read(env.now, zone),
  };
}

function timeOfDay(now: number, zone: TimeZone): number {
  return floorMod(zone.toLocal(now - floorMod(now, 1000)), DAY_MS);
}

export const CLOCK: readonly ScalarDefinition[] = [
  clock(["PROCTIME()"], "The processing time. As a computed column, a time attribute.", TIMESTAMP_LTZ_3, (now) => now),
  clock(["CURRENT_TIMESTAMP", "NOW", "CURRENT_ROW_TIMESTAMP"], "The present instant.", TIMESTAMP_LTZ_3, (now) => now),
  clock(["LOCALTIMESTAMP"], "The date and time in the local zone.", TIMESTAMP_3, (now, zone) => zone.toLocal(now)),
  clock(["CURRENT_DATE"], "The date in the local zone.", DATE, (now, zone) => Math.floor(zone.toLocal(now) / DAY_MS)),
  clock(["CURRENT_TIME", "LOCALTIME"], "The time of day in the local zone.", TIME, timeOfDay),
];
