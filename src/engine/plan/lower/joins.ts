import { invalid } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import type { Column } from "../../core/schema.ts";
import { allOf, argumentsOf, conjuncts, isVolatile, plainColumn, shift, usedColumns } from "../expression.ts";
import { givesRightColumns, type JoinType, type LogicalNode, type LogicalTemporalJoin } from "../logical.ts";
import type { JoinSpec, Operation } from "../physical.ts";
import { boundsAmong, covers, type Key, passing, type Stream, timeless, timeOnlyIfWindow } from "./stream.ts";
import { timeRangeOf } from "./time-range.ts";

type JoinKey = JoinSpec["keys"][number];

const FLIPPED: Readonly<Record<string, string>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };

/** Two operands of which each reads one side: the left side's first, and each over its own side's columns. */
function bySide(args: readonly Expression[] | undefined, width: number): Expression[] | undefined {
  const isOver = (expression: Expression, test: (index: number) => boolean): boolean =>
    usedColumns(expression).length > 0 && usedColumns(expression).every(test);
  for (const [left, right] of args ? [args, args.toReversed()] : []) {
    if (isOver(left, (index) => index < width) && isOver(right, (index) => index >= width)) {
      return [left, shift(right, -width)];
    }
  }
  return undefined;
}

function asKey(condition: Expression, width: number): JoinKey | undefined {
  const [negated] = argumentsOf(condition, "NOT") ?? [];
  const sides = bySide(negated ? argumentsOf(negated, "IS DISTINCT FROM") : argumentsOf(condition, "="), width);
  return sides && { left: sides[0], right: sides[1], nullSafe: negated !== undefined };
}

function matchingOf(
  type: JoinType,
  conditions: readonly Expression[],
  width: number,
  fits = (_: JoinKey): boolean => true,
): JoinSpec {
  const found = conditions
    .map((condition) => asKey(condition, width))
    .map((key) => (key && fits(key) ? key : undefined));
  const rest = conditions.filter((_, i) => found[i] === undefined);
  return { type, keys: found.filter((key) => key !== undefined), residual: rest.length > 0 ? allOf(rest) : null };
}

function keysOf({ type, keys }: JoinSpec, [left, right]: readonly Stream[]): Key[] {
  if (!givesRightColumns(type)) return [...left.keys];
  if (type === "full") return [];
  const moved = right.keys.map((key) => key.map((index) => index + left.columns.length));
  const [onLeft, onRight] = [keys.map((key) => plainColumn(key.left)), keys.map((key) => plainColumn(key.right))];
  return [
    ...(type !== "right" && right.keys.some((key) => covers(onRight, key)) ? left.keys : []),
    ...(type !== "left" && left.keys.some((key) => covers(onLeft, key)) ? moved : []),
    ...left.keys.flatMap((own) => moved.map((theirs) => [...own, ...theirs])),
  ].slice(0, 8);
}

export function lowerJoin(
  relation: LogicalNode,
  type: JoinType,
  condition: Expression,
  inputs: readonly Stream[],
): Stream {
  const [left, right] = inputs;
  const width = left.columns.length;
  const conditions = conjuncts(condition);
  const matching = matchingOf(type, conditions, width);
  const bothAppend = left.appendOnly && right.appendOnly;
  const stream = { inputs, keys: keysOf(matching, inputs) };
  /** A side that can be padded has NULL for a time. */
  const kept = (keep: (column: Column) => Column): Column[] =>
    passing(relation.columns, [
      ...(type === "right" || type === "full" ? timeless(left.columns) : left.columns.map(keep)),
      ...(type === "inner" || type === "right" ? right.columns.map(keep) : []),
    ]);

  const pairs = matching.keys.map((key) => [plainColumn(key.left) ?? -1, plainColumn(key.right) ?? -1]);
  const alike = pairs.filter(
    ([a, b]) => left.columns[a]?.window && left.columns[a].window?.role === right.columns[b]?.window?.role,
  );
  const [ours, theirs] = inputs.map((input, side) =>
    boundsAmong(
      input,
      alike.map((pair) => pair[side]),
    ),
  );
  if (bothAppend && ours && theirs && JSON.stringify(ours.clock) === JSON.stringify(theirs.clock)) {
    const columns = kept(timeOnlyIfWindow);
    const operation: Operation = { kind: "windowJoin", ...matching, bounds: [ours, theirs] };
    return { ...stream, operation, columns, appendOnly: true, processingTime: ours.clock.domain === "processing" };
  }

  const range =
    bothAppend && givesRightColumns(type)
      ? timeRangeOf(conditions, [...left.columns, ...right.columns], width)
      : undefined;
  if (range) {
    const { times, lower, upper } = range;
    const operation: Operation = { kind: "intervalJoin", ...matchingOf(type, range.rest, width), times, lower, upper };
    const used = [left.columns[times[0]], right.columns[times[1]]];
    const columns = kept((column) => ({
      ...column,
      time: used.includes(column) ? column.time : undefined,
      window: undefined,
    }));
    return { ...stream, operation, columns, appendOnly: true, processingTime: used[0].time === "processing" };
  }

  const appendOnly = bothAppend && (type === "inner" || type === "semi");
  if (!appendOnly && isVolatile(condition)) {
    throw invalid(
      "This join's rows can be retracted, so its condition cannot read the clock or a random number.",
      relation.at,
    );
  }
  return { ...stream, operation: { kind: "join", ...matching }, columns: timeless(relation.columns), appendOnly };
}

/** For an inner join whose right columns nothing reads. It gives only the left ones. */
export function lowerThresholdJoin(condition: Expression, inputs: readonly Stream[]): Stream | undefined {
  const [left, right] = inputs;
  const { keys, residual } = matchingOf("semi", conjuncts(condition), left.columns.length);
  const equated = keys.map((key) => plainColumn(key.right));
  if (right.appendOnly || isVolatile(condition) || !right.keys.some((key) => covers(equated, key))) return undefined;
  if (residual?.kind !== "call" || !(residual.name in FLIPPED)) return undefined;
  const operands = bySide(residual.args, left.columns.length);
  if (operands === undefined) return undefined;
  const comparison = operands[0] === residual.args[0] ? residual.name : FLIPPED[residual.name];
  const operation: Operation = { kind: "thresholdJoin", type: "semi", keys, residual: null, comparison, operands };
  return { operation, inputs, columns: timeless(left.columns), appendOnly: false, keys: left.keys };
}

export function lowerTemporalJoin(relation: LogicalNode, op: LogicalTemporalJoin, inputs: readonly Stream[]): Stream {
  const [left, right] = inputs;
  const { type, versions } = op;
  const width = left.columns.length;
  const conditions = conjuncts(op.condition);
  const { name, time } = left.columns[op.time];
  if (time === undefined) {
    throw invalid(`A temporal join needs a time attribute of its left side, and \`${name}\` is not one.`, relation.at);
  }
  if (time === "processing") {
    const matching = matchingOf(type, conditions, width);
    const sides = [left, versions && right.appendOnly ? latestOf(right, versions.key) : right];
    const operation: Operation = { kind: "lookupJoin", ...matching };
    return {
      operation,
      inputs: sides,
      columns: passing(relation.columns, left.columns),
      appendOnly: left.appendOnly,
      keys: keysOf(matching, sides),
    };
  }

  const versionTime = versions?.time ?? right.columns.findIndex((column) => column.time === "event");
  const keys = versions ? [versions.key] : right.keys;
  if (right.columns[versionTime]?.time !== "event" || keys.length === 0 || !(right.versioned || right.appendOnly)) {
    throw invalid(
      "The right side of an event-time temporal join must be a table with a PRIMARY KEY and a WATERMARK, or a view that " +
        "keeps the last row of each key by event time. That view cannot be a materialized one. " +
        "Put any filter on it in the join's ON.",
      relation.at,
    );
  }
  if (right.columns[versionTime].type.kind !== left.columns[op.time].type.kind) {
    throw invalid("The times of a temporal join must both be TIMESTAMP or both be TIMESTAMP_LTZ.", relation.at);
  }
  const rightColumn = (key: JoinKey): number => plainColumn(argumentsOf(key.right, "CAST")?.[0] ?? key.right) ?? -1;
  const equated = matchingOf(type, conditions, width).keys.map(rightColumn);
  const key = keys.find((each) => covers(equated, each));
  if (key === undefined) {
    const names = keys[0].map((index) => `\`${right.columns[index].name}\``).join(", ");
    throw invalid(`The condition of a temporal join must equate the right side's whole key: ${names}.`, relation.at);
  }
  const matching = matchingOf(type, conditions, width, (each) => key.includes(rightColumn(each)));
  const kept = left.columns.map((column, i) => (i === op.time ? column : { name: column.name, type: column.type }));
  const operation: Operation = { kind: "temporalJoin", ...matching, times: [op.time, versionTime] };
  // Rows wait by their own time, so an update that moves one back in time would show both for a while.
  return {
    operation,
    inputs,
    columns: passing(relation.columns, kept),
    appendOnly: left.appendOnly,
    keys: left.appendOnly ? left.keys : [],
  };
}

function latestOf(input: Stream, key: Key): Stream {
  const operation: Operation = { kind: "deduplicate", partition: key, order: [], ties: "latest" };
  return { operation, inputs: [input], columns: input.columns, appendOnly: false, keys: [key] };
}
