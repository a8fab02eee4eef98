// Finds and renumbers the input columns that a logical operation refers to. A join numbers the left input's columns
// first, and then the right one's.

import type { Expression } from "../core/expression.ts";
import type { SortKey } from "../core/key.ts";
import { renumber, usedColumns } from "./expression.ts";
import type { AggregateCall, LogicalOperation } from "./logical.ts";

type ColumnMapping = (index: number) => number;
type ExpressionMapping = (expression: Expression) => Expression;

function mapOrder(order: readonly SortKey[], index: ColumnMapping): SortKey[] {
  return order.map((key) => ({ ...key, column: index(key.column) }));
}

function mapCall<Call extends AggregateCall>(call: Call, index: ColumnMapping, map: ExpressionMapping): Call {
  return {
    ...call,
    args: call.args.map(map),
    filter: call.filter && map(call.filter),
    order: mapOrder(call.order, index),
  };
}

/** `index` maps the bare column numbers, such as keys, and `map` the expressions. */
export function mapReferences(
  op: LogicalOperation,
  index: ColumnMapping,
  map: ExpressionMapping = (expression) => renumber(expression, index),
): LogicalOperation {
  switch (op.kind) {
    case "scan":
    case "values":
    case "union":
    case "setOperation":
      return op;
    case "project":
      return { ...op, expressions: op.expressions.map(map) };
    case "filter":
    case "join":
      return { ...op, condition: map(op.condition) };
    case "aggregate":
      return { ...op, keys: op.keys.map(index), calls: op.calls.map((call) => mapCall(call, index, map)) };
    case "analytic": {
      const calls = op.calls.map((call) => mapCall(call, index, map));
      return { ...op, partition: op.partition.map(index), order: mapOrder(op.order, index), calls };
    }
    case "topN":
      return { ...op, partition: op.partition.map(index), order: mapOrder(op.order, index) };
    case "unnest":
      return { ...op, collection: map(op.collection), outerOn: op.outerOn && map(op.outerOn) };
    case "window":
      return { ...op, time: index(op.time), partition: op.partition.map(index) };
    case "temporalJoin":
      return { ...op, condition: map(op.condition), time: index(op.time) };
  }
}

/** A mapping that changes nothing, and records what it is given. */
function collecting<T>(found: T[]): (item: T) => T {
  return (item) => {
    found.push(item);
    return item;
  };
}

export function expressionsOf(op: LogicalOperation): Expression[] {
  const found: Expression[] = [];
  mapReferences(op, (index) => index, collecting(found));
  return found;
}

export function referencedColumns(op: LogicalOperation): number[] {
  const found: number[] = [];
  mapReferences(op, collecting(found), (expression) => expression);
  return [...found, ...expressionsOf(op).flatMap(usedColumns)];
}
