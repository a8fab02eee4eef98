// The limit on nesting, which keeps the parser and the planner from overflowing the stack.

import { type Position, SqlError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";

export function tooDeep(at: Position): SqlError {
  const cause = "Each parenthesis, subquery, join and operator of a chain counts as one";
  return new SqlError("sql_limit", `The SQL nests more than ${LIMITS.sqlNesting} levels deep. ${cause}.`, at);
}

/** A chain such as `a + b + c` is read by a loop but makes a deep tree, which the planner walks by recursion. */
export function checkDepth(tree: unknown, at: Position, depth = 0): void {
  if (typeof tree !== "object" || tree === null) return;
  // Only syntax nodes have a position. An array's `at` is a method.
  const position = "at" in tree && !Array.isArray(tree) ? (tree.at as Position) : at;
  const level = "kind" in tree ? depth + 1 : depth;
  if (level > LIMITS.sqlNesting) throw tooDeep(position);
  for (const child of Object.values(tree)) if (child !== position) checkDepth(child, position, level);
}
