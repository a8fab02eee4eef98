// Join reordering. A join with no equality matches each row with all of the other side, so a chain of inner joins is
// reordered if that leaves fewer such joins. Filter pushdown applies this when its conditions reach a join.

import type { Expression } from "../../core/expression.ts";
import { isTimestamp } from "../../core/types/sql-type.ts";
import { conjuncts, renumber, shift, usedColumns } from "../expression.ts";
import type { LogicalNode } from "../logical.ts";
import { filter, indices, join, pick } from "../logical.ts";

/** A tree of inner joins, flattened. Its columns are those of the tables, in the written order. */
interface JoinChain {
  readonly tables: LogicalNode[];
  /** For each table, the index of its first column. */
  readonly starts: number[];
  readonly conditions: Expression[];
}

/** The tables that one condition reads, if they are two or more. */
type Edge = readonly number[];

function flatten(root: LogicalNode, shared: ReadonlySet<LogicalNode>): JoinChain {
  const chain: JoinChain = { tables: [], starts: [], conditions: [] };
  const collect = (node: LogicalNode, start: number): void => {
    const { op, inputs } = node;
    if (op.kind !== "join" || op.type !== "inner" || (node !== root && shared.has(node))) {
      chain.tables.push(node);
      chain.starts.push(start);
      return;
    }
    collect(inputs[0], start);
    collect(inputs[1], start + inputs[0].columns.length);
    for (const condition of conjuncts(op.condition)) chain.conditions.push(shift(condition, start));
  };
  collect(root, 0);
  return chain;
}

/** A comparison of times counts too, since it may make an interval join, which another order would lose. */
function canJoinOn(condition: Expression): boolean {
  return condition.kind === "call" && (condition.name === "=" || condition.args.some(({ type }) => isTimestamp(type)));
}

/** A condition joins the last of its tables to those before it. Any other table but the first needs a cross join. */
function countCrossJoins(order: readonly number[], edges: readonly Edge[]): number {
  const places = inverse(order);
  const joined = new Set(edges.map((edge) => Math.max(...edge.map((table) => places[table]))));
  return order.length - 1 - joined.size;
}

/** Greedily puts next the first table that a condition connects with the tables before it, or else the first of all. */
function connectedOrder(tableCount: number, edges: readonly Edge[]): number[] {
  // For each table, its edges. Each is the set of the tables that it still waits for.
  const edgesOf = indices(tableCount).map((): Set<number>[] => []);
  for (const edge of edges) {
    const waiting = new Set(edge);
    for (const table of edge) edgesOf[table].push(waiting);
  }
  const isConnected: boolean[] = new Array(tableCount).fill(false);
  const rest = indices(tableCount);
  const order: number[] = [];
  while (rest.length > 0) {
    const firstConnected = rest.findIndex((table) => isConnected[table]);
    const [next] = rest.splice(Math.max(firstConnected, 0), 1);
    order.push(next);
    for (const waiting of edgesOf[next]) {
      waiting.delete(next);
      if (waiting.size === 1) for (const last of waiting) isConnected[last] = true;
    }
  }
  return order;
}

/** For each number of a permutation, its place. */
function inverse(permutation: readonly number[]): number[] {
  const places: number[] = new Array(permutation.length);
  for (const [place, each] of permutation.entries()) places[each] = place;
  return places;
}

/** The joins in a better order, if there is one, under a filter that has `where` and all of their conditions. */
export function reorderJoins(
  node: LogicalNode,
  where: readonly Expression[],
  shared: ReadonlySet<LogicalNode>,
): LogicalNode | undefined {
  const { tables, starts, conditions } = flatten(node, shared);
  if (tables.length < 3) return undefined;
  const all = [...conditions, ...where];
  const tableOf = new Uint16Array(node.columns.length);
  for (const [table, start] of starts.entries()) tableOf.fill(table, start, starts.at(table + 1));
  const edges = all
    .filter(canJoinOn)
    .map((condition) => [...new Set(usedColumns(condition).map((index) => tableOf[index]))])
    .filter((edge) => edge.length > 1);
  const written = countCrossJoins(indices(tables.length), edges);
  if (written === 0) return undefined;
  const order = connectedOrder(tables.length, edges);
  if (countCrossJoins(order, edges) >= written) return undefined;

  const newIndexOf = inverse(order.flatMap((table) => indices(tables[table].columns.length, starts[table])));
  const joined = order.map((table) => tables[table]).reduce((left, right) => join("inner", left, right, []));
  const moved = all.map((condition) => renumber(condition, (index) => newIndexOf[index]));
  return pick(filter({ ...joined, at: node.at }, moved), newIndexOf);
}
