// Drops identity projections, and merges two adjacent projections into one.

import type { Expression } from "../../core/expression.ts";
import { isVolatile, substitute, usedColumns } from "../expression.ts";
import type { LogicalNode } from "../logical.ts";
import { transform } from "../logical.ts";

export function mergeProjections(root: LogicalNode): LogicalNode {
  return transform(root, merge);
}

function merge(node: LogicalNode): LogicalNode {
  const { op, inputs } = node;
  if (op.kind !== "project") return node;
  const [input] = inputs;
  const keepsOrder = op.expressions.every((each, i) => each.kind === "column" && each.index === i);
  if (keepsOrder && op.expressions.length === input.columns.length) return input;
  if (input.op.kind !== "project" || !canInline(op.expressions, input.op.expressions)) return node;
  const below = input.op.expressions;
  const expressions = op.expressions.map((each) => substitute(each, below));
  return merge({ ...node, op: { kind: "project", expressions }, inputs: input.inputs });
}

/** A call from below may only be passed on, and only once. So nothing is computed twice, and no expression deepens. */
function canInline(above: readonly Expression[], below: readonly Expression[]): boolean {
  if (below.some(isVolatile)) return false;
  const isCall = (index: number): boolean => below[index].kind === "call";
  const callsRead = above.flatMap((each) => usedColumns(each).filter(isCall));
  const nestsCalls = above.some((each) => each.kind === "call" && usedColumns(each).some(isCall));
  return !nestsCalls && new Set(callsRead).size === callsRead.length;
}
