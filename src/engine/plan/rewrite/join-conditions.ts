// Two rewrites that let a join find its equalities, without which each row would meet all of the other side.

import type { Expression } from "../../core/expression.ts";
import { isTimestamp } from "../../core/types/sql-type.ts";
import { allOf, argumentsOf, conjuncts, rawCall, renumber, sameExpression, shift, usedColumns } from "../expression.ts";
import { filter, indices, join, type LogicalNode, pick } from "../logical.ts";

/** Longer chains are ordered in pieces, since ordering is quadratic. */
const MAX_TABLES = 32;

/** `(a AND b) OR (a AND c)` becomes `a` and `b OR c`. */
export function factored(condition: Expression, isMovable: (part: Expression) => boolean): Expression[] {
  const branches = argumentsOf(condition, "OR")?.map(conjuncts) ?? [];
  const isIn = (parts: readonly Expression[], part: Expression): boolean =>
    parts.some((each) => sameExpression(each, part));
  const shared = (branches.at(0) ?? []).filter((part) => isMovable(part) && branches.every((each) => isIn(each, part)));
  if (shared.length === 0) return [condition];
  const rests = branches.map((parts) => parts.filter((part) => !isIn(shared, part)));
  return rests.some((rest) => rest.length === 0) ? shared : [...shared, rawCall("OR", rests.map(allOf))];
}

/** A join on times may be an interval join, which another order would lose. */
function canMatchOn(condition: Expression): boolean {
  return condition.kind === "call" && (condition.name === "=" || condition.args.some(({ type }) => isTimestamp(type)));
}

/**
 * A chain of inner joins under these conditions, with each table after one that an equality ties it to. Undefined when
 * the written order is as good.
 */
export function reordered(
  relation: LogicalNode,
  where: readonly Expression[],
  shared: ReadonlySet<LogicalNode>,
): LogicalNode | undefined {
  const tables: LogicalNode[] = [];
  const tableOf: number[] = [];
  const conditions: Expression[] = [];
  const collect = (node: LogicalNode, depth: number): void => {
    const { op, inputs, columns } = node;
    if (op.kind !== "join" || op.type !== "inner" || depth === MAX_TABLES || (depth > 0 && shared.has(node))) {
      const table = tables.push(node) - 1;
      for (const _ of columns) tableOf.push(table);
      return;
    }
    const offset = tableOf.length;
    for (const input of inputs) collect(input, depth + 1);
    for (const condition of conjuncts(op.condition)) conditions.push(shift(condition, offset));
  };
  collect(relation, 0);
  if (tables.length < 3 || tables.length > MAX_TABLES + 1) return undefined;
  const all = [...conditions, ...where];
  const ties = all
    .map((condition) => (canMatchOn(condition) ? usedColumns(condition).map((index) => tableOf[index]) : []))
    .filter((tied) => new Set(tied).size > 1);
  const isTied = (table: number, earlier: readonly number[]): boolean =>
    ties.some((tied) => tied.includes(table) && tied.every((each) => each === table || earlier.includes(each)));
  const order = [0];
  while (order.length < tables.length) {
    const rest = indices(tables.length).filter((table) => !order.includes(table));
    order.push(rest.find((table) => isTied(table, order)) ?? rest[0]);
  }
  const untied = (list: readonly number[]): number =>
    list.filter((table, i) => !isTied(table, list.slice(0, i))).length;
  if (untied(order) >= untied(indices(tables.length))) return undefined;

  const written = order.flatMap((table) => indices(tables[table].columns.length, tableOf.indexOf(table)));
  const places = indices(tableOf.length).map((index) => written.indexOf(index));
  const chain = order.map((table) => tables[table]).reduce((left, right) => join("inner", left, right, []));
  const moved = all.map((condition) => renumber(condition, (index) => places[index]));
  return pick(filter({ ...chain, at: relation.at }, moved), places);
}
