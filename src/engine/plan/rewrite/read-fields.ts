// Where a query reads only fields of a ROW column, the scan gives those fields, and the others are never decoded.

import type { Expression } from "../../core/expression.ts";
import type { FieldPath } from "../../core/segment/columns.ts";
import { argumentsOf, column, constantValue, rewrite } from "../expression.ts";
import { filter, type LogicalNode, transform } from "../logical.ts";

function pathOf(expression: Expression, fields: readonly FieldPath[]): FieldPath | undefined {
  if (expression.kind === "column") return fields[expression.index];
  const [row, index] = argumentsOf(expression, "FIELD") ?? [];
  const path = row && pathOf(row, fields);
  return path && [...path, Number(constantValue(index))];
}

export function readFields(root: LogicalNode): LogicalNode {
  return transform(root, (relation) => {
    const { op, inputs } = relation;
    if (op.kind !== "project") return relation;
    const [below] = inputs;
    const scan = below.op.kind === "filter" ? below.inputs[0] : below;
    if (scan.op.kind !== "scan") return relation;
    const [fields, columns] = [[...scan.op.fields], [...scan.columns]];
    const direct = (expression: Expression): Expression =>
      rewrite(expression, (part) => {
        const path = part.kind === "call" ? pathOf(part, fields) : undefined;
        if (path === undefined) return undefined;
        if (!fields.some((each) => String(each) === String(path))) {
          fields.push(path);
          columns.push({ name: nameOf(path, scan), type: part.type });
        }
        return column(
          fields.findIndex((each) => String(each) === String(path)),
          part.type,
        );
      });
    const expressions = op.expressions.map(direct);
    const conditions = below.op.kind === "filter" ? [direct(below.op.condition)] : [];
    if (fields.length === scan.columns.length) return relation;
    const input = filter({ ...scan, op: { ...scan.op, fields }, columns }, conditions);
    return { ...relation, op: { ...op, expressions }, inputs: [input] };
  });
}

function nameOf(path: FieldPath, { op }: LogicalNode): string {
  let fields = op.kind === "scan" ? op.schema.columns : [];
  const names = path.map((index) => {
    const { name, type } = fields[index];
    fields = type.kind === "ROW" ? type.fields : [];
    return name;
  });
  return names.join(".");
}
