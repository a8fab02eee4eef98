// Join reordering. A join with no equality matches each row with all of the other side, so a chain of inner joins is
// reordered if that leaves fewer such joins. Filter pushdown applies this when its conditions reach a join.

import type { Expression } from "../../core/expression.ts";
import { isTimestamp } from "../../core/types/sql-type.ts";
import { conjuncts, renumber, shift, usedColumns } from "../expression.ts";
import type { LogicalNode } from "../logical.ts";
import { filter, indices, join, pick } from "../logical.ts";

/** Longer chains are ordered in pieces, since ordering is quadratic. */
const MAX_TABLES = 32;

/** A tree of inner joins, flattened. Its columns are those of the tables, in the written order. */
interface JoinChain {
  readonly tables: LogicalNode[];
  /** For each column, the index of its table. */
  readonly tableOf: number[];
  readonly conditions: Expression[];
}

function flatten(root: LogicalNode, shared: ReadonlySet<LogicalNode>): JoinChain {
  const chain: JoinChain = { tables: [], tableOf: [], conditions: [] };
  const collect = (node: LogicalNode, depth: number): void => {
    const { op, inputs, columns } = node;
    if (op.kind !== "join" || op.type !== "inner" || depth === MAX_TABLES || (depth > 0 && shared.has(node))) {
      const table = chain.tables.push(node) - 1;
      for (const _ of columns) chain.tableOf.push(table);
      return;
    }
    const offset = chain.tableOf.length;
    for (const input of inputs) collect(input, depth + 1);
    for (const condition of conjuncts(op.condition)) chain.conditions.push(shift(condition, offset));
  };
  collect(root, 0);
  return chain;
}

/** A comparison of times counts too, since it may make an interval join, which another order would lose. */
function canJoinOn(condition: Expression): boolean {
  return condition.kind === "call" && (condition.name === "=" || condition.args.some(({ type }) => isTimestamp(type)));
}

/**
 * Greedily puts next a table that a condition connects with the tables before it. Each of `edges` lists the tables that
 * one condition reads. Undefined when the written order has no more cross joins.
 */
function connectedOrder(tableCount: number, edges: readonly (readonly number[])[]): number[] | undefined {
  const isConnected = (table: number, earlier: readonly number[]): boolean =>
    edges.some((edge) => edge.includes(table) && edge.every((each) => each === table || earlier.includes(each)));
  const crossJoinsIn = (order: readonly number[]): number =>
    order.filter((table, i) => !isConnected(table, order.slice(0, i))).length;
  const written = indices(tableCount);
  const order = [0];
  while (order.length < tableCount) {
    const rest = written.filter((table) => !order.includes(table));
    order.push(rest.find((table) => isConnected(table, order)) ?? rest[0]);
  }
  return crossJoinsIn(order) < crossJoinsIn(written) ? order : undefined;
}

/** The joins in a better order, if there is one, under a filter that has `where` and all of their conditions. */
export function reorderJoins(
  node: LogicalNode,
  where: readonly Expression[],
  shared: ReadonlySet<LogicalNode>,
): LogicalNode | undefined {
  const { tables, tableOf, conditions } = flatten(node, shared);
  if (tables.length < 3 || tables.length > MAX_TABLES + 1) return undefined;
  const all = [...conditions, ...where];
  const edges = all
    .filter(canJoinOn)
    .map((condition) => usedColumns(condition).map((index) => tableOf[index]))
    .filter((edge) => new Set(edge).size > 1);
  const order = connectedOrder(tables.length, edges);
  if (order === undefined) return undefined;

  const oldIndexOf = order.flatMap((table) => indices(tables[table].columns.length, tableOf.indexOf(table)));
  const newIndexOf = indices(tableOf.length).map((index) => oldIndexOf.indexOf(index));
  const joined = order.map((table) => tables[table]).reduce((left, right) => join("inner", left, right, []));
  const moved = all.map((condition) => renumber(condition, (index) => newIndexOf[index]));
  return pick(filter({ ...joined, at: node.at }, moved), newIndexOf);
}
