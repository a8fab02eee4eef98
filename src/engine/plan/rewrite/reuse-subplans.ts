// Subplan reuse: equal subplans become one, so that their work is done and their state is kept once.

import { isRandom } from "../expression.ts";
import type { LogicalNode } from "../logical.ts";
import { transform } from "../logical.ts";
import { expressionsOf } from "../references.ts";
import type { PlanSize } from "../size.ts";

export function reuseSubplans(root: LogicalNode, size: PlanSize): LogicalNode {
  const ids = new Map<LogicalNode, number>();
  // Digests are larger than their nodes, so only their hashes are kept.
  const byHash = new Map<number, LogicalNode[]>();
  let chars = 0;
  const digestOf = ({ op, inputs, columns }: LogicalNode): string =>
    JSON.stringify([
      op.kind === "scan" ? [op.name, op.fields] : op,
      inputs.map((input) => ids.get(input)),
      // A join's types follow from its inputs, and each join of a long chain would repeat all those before it.
      op.kind !== "join" && columns.map(({ type }) => type),
    ]);
  const firstEqual = (node: LogicalNode): LogicalNode => {
    const digest = digestOf(node);
    const hash = hashOf(digest);
    const candidates = byHash.get(hash) ?? [];
    // Two calls of RAND are two values. Two readings of the clock agree.
    const isUnique = expressionsOf(node.op).some(isRandom);
    const found = isUnique ? undefined : candidates.find((each) => digestOf(each) === digest);
    if (found !== undefined) return found;
    byHash.set(hash, [...candidates, node]);
    chars += digest.length;
    return node;
  };
  return transform(root, (node) => {
    size.checkAsText(node, chars);
    const found = firstEqual(node);
    if (!ids.has(found)) ids.set(found, ids.size);
    return found;
  });
}

/** FNV-1a. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash;
}
