// Chooses an operator for each logical node, from the leaves up. The choice depends on what has been derived for the
// node's inputs: whether they are append-only, their unique keys and their time attributes.

import type { Position } from "../../core/errors.ts";
import { invalid } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import type { Column } from "../../core/schema.ts";
import type { Field } from "../../core/types/sql-type.ts";
import { argumentsOf, plainColumn, subexpressions, usedColumns } from "../expression.ts";
import type { LogicalNode, LogicalOperationOf } from "../logical.ts";
import { indices, sharedNodes } from "../logical.ts";
import { lowerAggregate } from "./aggregates.ts";
import type { LoweringContext } from "./context.ts";
import { lowerJoin, lowerThresholdJoin } from "./joins.ts";
import { lowerOver } from "./over.ts";
import type { Stream } from "./stream.ts";
import { containsKey, inheritTimeAttributes, withoutTimeAttributes } from "./stream.ts";
import { lowerTemporalJoin } from "./temporal-joins.ts";
import { lowerTopN } from "./top-n.ts";
import { lowerWindow } from "./windows.ts";

export function lower(root: LogicalNode, context: LoweringContext): Stream {
  const shared = sharedNodes(root);
  const done = new Map<LogicalNode, Stream>();
  const visit = (node: LogicalNode): Stream => {
    const stream = done.get(node) ?? lowerWithInput(node) ?? lowerNode(node, node.inputs.map(visit), context);
    done.set(node, stream);
    return stream;
  };
  /** A projection over a filter is one calc. Over a join, it tells whether a threshold join will do. */
  const lowerWithInput = (node: LogicalNode): Stream | undefined => {
    const { op } = node;
    const [below] = node.inputs;
    if (op.kind !== "project" || shared.has(below)) return undefined;
    if (below.op.kind === "filter") return lowerCalc(node, visit(below.inputs[0]), below.op.condition, op.expressions);
    if (below.op.kind !== "join" || below.op.type !== "inner" || context.stateTtl !== null) return undefined;
    const leftWidth = below.inputs[0].columns.length;
    if (op.expressions.flatMap(usedColumns).some((index) => index >= leftWidth)) return undefined;
    const input = lowerThresholdJoin(below.op.condition, below.inputs.map(visit));
    return input && lowerCalc(node, input, null, op.expressions);
  };
  return visit(root);
}

function lowerNode(node: LogicalNode, inputs: readonly Stream[], context: LoweringContext): Stream {
  const { op, columns } = node;
  const [input] = inputs;
  const appendOnly = inputs.every((each) => each.appendOnly);
  switch (op.kind) {
    case "scan":
      return lowerScan(node, op, context);
    case "values":
      return {
        operation: op,
        inputs,
        columns: withoutTimeAttributes(columns),
        appendOnly,
        uniqueKeys: op.rows.length > 1 ? [] : [[]],
        deterministicChangelog: true,
      };
    case "project":
      return lowerCalc(node, input, null, op.expressions);
    case "filter":
      return lowerCalc(node, input, op.condition, null);
    case "union":
      return { operation: op, inputs, columns: unionColumns(columns, inputs), appendOnly, uniqueKeys: [] };
    case "setOperation":
      return {
        operation: op,
        inputs,
        columns: withoutTimeAttributes(columns),
        appendOnly: appendOnly && op.op === "INTERSECT",
        uniqueKeys: op.all ? [] : [indices(columns.length)],
      };
    case "unnest":
      return {
        operation: op,
        inputs,
        columns: inheritTimeAttributes(columns, input.columns),
        appendOnly,
        uniqueKeys: op.ordinality ? input.uniqueKeys.map((key) => [...key, columns.length - 1]) : [],
        deterministicChangelog: input.deterministicChangelog,
      };
    case "aggregate":
      return lowerAggregate(node, op, input, context);
    case "window":
      return lowerWindow(node, op, input, context);
    case "join":
      return lowerJoin(node, op.type, op.condition, inputs);
    case "temporalJoin":
      return lowerTemporalJoin(node, op, inputs);
    case "topN":
      return lowerTopN(node, op, input, context);
    case "analytic":
      return lowerOver(node, op, input);
  }
}

function lowerScan(node: LogicalNode, op: LogicalOperationOf<"scan">, context: LoweringContext): Stream {
  const { schema, fields } = op;
  const { key } = schema;
  // For each field that is read, its column in the schema, or -1 if it lies inside a ROW.
  const sources = fields.map((path) => (path.length === 1 ? path[0] : -1));
  const appendOnly = schema.changelogMode === "append";
  return {
    operation: { kind: "source", input: context.inputOf(op), fields },
    inputs: [],
    columns: sources.map((index, i) => schema.columns[index] ?? node.columns[i]),
    appendOnly,
    uniqueKeys: key && containsKey(sources, key) ? [key.map((index) => sources.indexOf(index))] : [],
    deterministicChangelog: op.isTable || appendOnly,
    versioned: op.isTable,
  };
}

/** A column stays a time attribute or a window's bound only if it is the same one in every input. */
function unionColumns(fields: readonly Field[], inputs: readonly Stream[]): Column[] {
  return fields.map(({ name, type }, i) => {
    const [first, ...rest] = inputs.map((input) => input.columns[i]);
    const sameTime = rest.every(({ time }) => time === first.time);
    const sameWindow = rest.every(({ window }) => JSON.stringify(window) === JSON.stringify(first.window));
    return { name, type, time: sameTime ? first.time : undefined, window: sameWindow ? first.window : undefined };
  });
}

function lowerCalc(
  node: LogicalNode,
  input: Stream,
  condition: Expression | null,
  expressions: readonly Expression[] | null,
): Stream {
  for (const expression of [condition, ...(expressions ?? [])]) {
    if (expression) checkCurrentWatermark(expression, input, node.at);
  }
  // For each column, the input column that it passes on unchanged, if any.
  const sources = expressions?.map(plainColumn) ?? indices(input.columns.length);
  const columns = node.columns.map(({ name, type }, i): Column => {
    if (expressions && argumentsOf(expressions[i], "PROCTIME")) return { name, type, time: "processing" };
    const source = input.columns[sources[i] ?? -1];
    return { name, type, time: source?.time, window: source?.window };
  });
  const keptKeys = input.uniqueKeys.filter((key) => containsKey(sources, key));
  return {
    operation: { kind: "calc", condition, expressions },
    inputs: [input],
    columns,
    appendOnly: input.appendOnly,
    uniqueKeys: keptKeys.map((key) => key.map((index) => sources.indexOf(index))),
    deterministicChangelog: input.deterministicChangelog,
    versioned: input.versioned && condition === null,
  };
}

function checkCurrentWatermark(expression: Expression, input: Stream, at: Position | undefined): void {
  for (const part of subexpressions(expression)) {
    const [time] = argumentsOf(part, "CURRENT_WATERMARK") ?? [];
    if (time && input.columns[plainColumn(time) ?? -1]?.time !== "event") {
      throw invalid("CURRENT_WATERMARK takes an event-time column: one that has a WATERMARK.", at);
    }
  }
}
