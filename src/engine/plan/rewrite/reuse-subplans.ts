// Subplan reuse: equal subplans become one, so that their work is done and their state is kept once.

import type { Expression } from "../../core/expression.ts";
import { containsCall, isVolatile } from "../expression.ts";
import type { LogicalNode } from "../logical.ts";
import { transform } from "../logical.ts";
import { expressionsOf } from "../references.ts";

export function reuseSubplans(root: LogicalNode): LogicalNode {
  const ids = new Map<LogicalNode, number>();
  const byDigest = new Map<string, LogicalNode>();
  return transform(root, (node) => {
    const { op, inputs, columns } = node;
    const digest = JSON.stringify([
      op.kind === "scan" ? [op.name, op.fields] : op,
      inputs.map((input) => ids.get(input)),
      // A join's types follow from its inputs, and each join of a long chain would repeat all those before it.
      op.kind !== "join" && columns.map(({ type }) => type),
      // Two calls of RAND are two values, so such a node's digest is made unique. Two readings of the clock agree.
      expressionsOf(op).some(isRandom) && ids.size,
    ]);
    const found = byDigest.get(digest) ?? node;
    byDigest.set(digest, found);
    if (!ids.has(found)) ids.set(found, ids.size);
    return found;
  });
}

function isRandom(expression: Expression): boolean {
  return isVolatile(expression) && containsCall(expression, (name) => /^(RAND|UUID)/.test(name));
}
