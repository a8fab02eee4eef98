import { isVolatile, substitute, usedColumns } from "../expression.ts";
import { type LogicalNode, transform } from "../logical.ts";

/** Drops projections that change nothing, and makes neighbours one where no expression is then computed twice. */
export function mergeProjections(root: LogicalNode): LogicalNode {
  return transform(root, function merge(relation: LogicalNode): LogicalNode {
    const { op, inputs } = relation;
    if (op.kind !== "project") return relation;
    const [input] = inputs;
    const isIdentity = op.expressions.every((each, i) => each.kind === "column" && each.index === i);
    if (isIdentity && op.expressions.length === input.columns.length) return input;
    if (input.op.kind !== "project" || input.op.expressions.some(isVolatile)) return relation;
    const below = input.op.expressions;
    const computed = op.expressions.flatMap((each) =>
      usedColumns(each).filter((index) => below[index].kind === "call"),
    );
    const onlyMoved = op.expressions.every(
      (each) => each.kind !== "call" || !usedColumns(each).some((index) => computed.includes(index)),
    );
    if (new Set(computed).size < computed.length || !onlyMoved) return relation;
    const expressions = op.expressions.map((each) => substitute(each, below));
    return merge({ ...relation, op: { kind: "project", expressions }, inputs: input.inputs });
  });
}
