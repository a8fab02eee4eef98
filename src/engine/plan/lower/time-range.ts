// Finds the time range of an interval join in its conditions.

import type { Expression } from "../../core/expression.ts";
import type { Column } from "../../core/schema.ts";
import { unitOf } from "../../functions/scalars/time-rounding.ts";
import { constantValue, flipComparison, rawCall, uncast } from "../expression.ts";

/** Rows match when `lower` ≤ right time − left time ≤ `upper`, in milliseconds. */
interface TimeBounds {
  /** The left and the right time attribute, each as a column of its own side. */
  readonly times: readonly number[];
  readonly lower: number;
  readonly upper: number;
}

export interface TimeRange extends TimeBounds {
  /** The conditions that the range does not replace. */
  readonly rest: readonly Expression[];
}

/** Matches a column plus a constant number of milliseconds. */
function columnWithOffset(typed: Expression): { index: number; offset: number } | undefined {
  const expression = uncast(typed);
  if (expression.kind === "column") return { index: expression.index, offset: 0 };
  if (expression.kind !== "call") return undefined;
  const { name, args } = expression;
  if (name === "TIMESTAMPADD") {
    const [unit, amount, time] = args;
    const { inMonths, size } = unitOf({ type: unit.type, constant: constantValue(unit) });
    const inner = columnWithOffset(time);
    const count = constantValue(amount);
    if (inner === undefined || inMonths || typeof count !== "number") return undefined;
    return { ...inner, offset: inner.offset + count * size };
  }
  if (name !== "+" && name !== "-") return undefined;
  const [time, interval] = name === "+" && args[0].kind === "constant" ? args.toReversed() : args;
  const inner = columnWithOffset(time);
  const millis = constantValue(interval);
  if (inner === undefined || interval.type.kind !== "INTERVAL_SECOND" || typeof millis !== "number") return undefined;
  return { ...inner, offset: inner.offset + (name === "+" ? millis : -millis) };
}

/** The bounds that one comparison of the sides' time attributes gives. One of them may be infinite. */
function boundsOf(condition: Expression, columns: readonly Column[], leftWidth: number): TimeBounds | undefined {
  if (condition.kind !== "call" || flipComparison(condition.name) === undefined) return undefined;
  const [a, b] = condition.args.map(columnWithOffset);
  if (a === undefined || b === undefined) return undefined;
  const leftComesFirst = a.index < leftWidth;
  const [left, right] = leftComesFirst ? [a, b] : [b, a];
  if (left.index >= leftWidth || right.index < leftWidth) return undefined;
  const { time } = columns[left.index];
  if (time === undefined || time !== columns[right.index].time) return undefined;

  // The condition is now read as: right time − left time, compared with `gap`.
  const gap = left.offset - right.offset;
  const times = [left.index, right.index - leftWidth];
  switch (leftComesFirst ? flipComparison(condition.name) : condition.name) {
    case ">":
      return { times, lower: gap + 1, upper: Infinity };
    case ">=":
      return { times, lower: gap, upper: Infinity };
    case "<":
      return { times, lower: -Infinity, upper: gap - 1 };
    case "<=":
      return { times, lower: -Infinity, upper: gap };
    default:
      return { times, lower: gap, upper: gap };
  }
}

/** The range of the first pair of time attributes that the conditions bound at both ends. */
export function timeRangeOf(
  conditions: readonly Expression[],
  columns: readonly Column[],
  leftWidth: number,
): TimeRange | undefined {
  const parts = conditions.flatMap((condition) => {
    if (condition.kind !== "call" || condition.name !== "BETWEEN") return [condition];
    const [value, low, high] = condition.args;
    return [rawCall(">=", [value, low]), rawCall("<=", [value, high])];
  });
  const bounds = parts.map((part) => boundsOf(part, columns, leftWidth));
  for (const { times } of bounds.filter((bound) => bound !== undefined)) {
    const ofPair = bounds.map((bound) => (String(bound?.times) === String(times) ? bound : undefined));
    const lower = Math.max(...ofPair.map((bound) => bound?.lower ?? -Infinity));
    const upper = Math.min(...ofPair.map((bound) => bound?.upper ?? Infinity));
    if (Number.isFinite(lower + upper))
      return { times, lower, upper, rest: parts.filter((_, i) => ofPair[i] === undefined) };
  }
  return undefined;
}
