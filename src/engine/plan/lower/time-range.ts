// Finds in a join's conditions the bounds that tie one side's time to the other's.

import type { Expression } from "../../core/expression.ts";
import type { Column } from "../../core/schema.ts";
import { unitOf } from "../../functions/scalars/time-rounding.ts";
import { argumentsOf, constantValue, rawCall, uncast } from "../expression.ts";

export interface TimeRange {
  /** Each within its own side. */
  readonly times: readonly number[];
  readonly lower: number;
  readonly upper: number;
  /** The conditions that the range does not already hold. */
  readonly rest: readonly Expression[];
}

const MIRRORED: Readonly<Record<string, string | undefined>> = { "=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" };

/** A column plus a constant number of milliseconds. */
function shiftedColumn(typed: Expression): { index: number; offset: number } | undefined {
  const expression = uncast(typed);
  if (expression.kind === "column") return { index: expression.index, offset: 0 };
  const [unit, count, start] = argumentsOf(expression, "TIMESTAMPADD") ?? [];
  if (start) {
    const { inMonths, size } = unitOf({ type: unit.type, constant: constantValue(unit) });
    const [inner, times] = [shiftedColumn(start), constantValue(count)];
    return inner && !inMonths && typeof times === "number"
      ? { ...inner, offset: inner.offset + times * size }
      : undefined;
  }
  if (expression.kind !== "call" || (expression.name !== "+" && expression.name !== "-")) return undefined;
  const { name, args } = expression;
  const [time, interval] = name === "+" && args[0].kind === "constant" ? args.toReversed() : args;
  const [inner, millis] = [shiftedColumn(time), constantValue(interval)];
  if (inner === undefined || interval.type.kind !== "INTERVAL_SECOND" || typeof millis !== "number") return undefined;
  return { ...inner, offset: inner.offset + (name === "+" ? millis : -millis) };
}

function boundOf(
  condition: Expression,
  columns: readonly Column[],
  width: number,
): Omit<TimeRange, "rest"> | undefined {
  if (condition.kind !== "call" || MIRRORED[condition.name] === undefined) return undefined;
  const [a, b] = condition.args.map(shiftedColumn);
  if (!a || !b || a.index < width === b.index < width) return undefined;
  if (columns[a.index].time === undefined || columns[a.index].time !== columns[b.index].time) return undefined;
  const [left, right, op] = a.index < width ? [a, b, MIRRORED[condition.name]] : [b, a, condition.name];
  const gap = left.offset - right.offset;
  return {
    times: [left.index, right.index - width],
    lower: op === ">" ? gap + 1 : op === ">=" || op === "=" ? gap : -Infinity,
    upper: op === "<" ? gap - 1 : op === "<=" || op === "=" ? gap : Infinity,
  };
}

export function timeRangeOf(
  conditions: readonly Expression[],
  columns: readonly Column[],
  width: number,
): TimeRange | undefined {
  const parts = conditions.flatMap((condition) => {
    if (condition.kind !== "call" || condition.name !== "BETWEEN") return [condition];
    const [value, low, high] = condition.args;
    return [rawCall(">=", [value, low]), rawCall("<=", [value, high])];
  });
  const bounds = parts.map((part) => boundOf(part, columns, width));
  for (const { times } of bounds.filter((bound) => bound !== undefined)) {
    const own = bounds.map((bound) => (String(bound?.times) === String(times) ? bound : undefined));
    const lower = Math.max(...own.map((bound) => bound?.lower ?? -Infinity));
    const upper = Math.min(...own.map((bound) => bound?.upper ?? Infinity));
    if (Number.isFinite(lower + upper))
      return { times, lower, upper, rest: parts.filter((_, i) => own[i] === undefined) };
  }
  return undefined;
}
