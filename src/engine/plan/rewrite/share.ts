import { calls, isVolatile } from "../expression.ts";
import { type LogicalNode, transform } from "../logical.ts";
import { expressionsOf } from "../references.ts";

/** Makes equal subplans one, so that their work is done and their state is kept once. */
export function share(root: LogicalNode): LogicalNode {
  const ids = new Map<LogicalNode, number>();
  const known = new Map<string, LogicalNode>();
  return transform(root, (relation) => {
    const { op, inputs, columns } = relation;
    // Two draws of a random number are two values. The clock is one.
    const draws = expressionsOf(op).some(
      (each) => isVolatile(each) && calls(each, (name) => /^(RAND|UUID)/.test(name)),
    );
    const what = op.kind === "scan" ? [op.name, op.fields] : op;
    const text = JSON.stringify([
      what,
      inputs.map((input) => ids.get(input)),
      columns.map(({ type }) => type),
      draws && ids.size,
    ]);
    const found = known.get(text) ?? relation;
    known.set(text, found);
    if (!ids.has(found)) ids.set(found, ids.size);
    return found;
  });
}
