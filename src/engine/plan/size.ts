// The limits on a plan's size. Views and WITH tables are inlined, so short SQL can make a huge plan.

import { type Position, SqlError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { type LogicalNode, walk } from "./logical.ts";

/** Rewriting merges and drops nodes, so a logical plan may start out larger than a physical one may be. */
const MAX_LOGICAL_NODES = 4 * LIMITS.planNodes;

export function tooLarge(at?: Position): SqlError {
  const message = `With its views and WITH tables written out, the query has over ${LIMITS.planNodes} parts or is nested too deeply.`;
  return new SqlError("sql_limit", `${message} Make a part of it a materialized view.`, at);
}

export function checkLogicalSize(root: LogicalNode): void {
  // The depth is measured level by level, since the plan may be too deep to recurse through.
  let level = new Set([root]);
  for (let depth = 0; level.size > 0; depth++) {
    if (depth === LIMITS.planDepth) throw tooLarge();
    level = new Set([...level].flatMap(({ inputs }) => inputs));
  }
  if (walk(root).size > MAX_LOGICAL_NODES) throw tooLarge();
}
