// Whole queries: VALUES, set operations, WITH, ORDER BY and LIMIT.

import { invalid, type Position } from "../../core/errors.ts";
import type { SortKey } from "../../core/key.ts";
import { pack } from "../../core/pack.ts";
import type { Field } from "../../core/types/sql-type.ts";
import type { Expr, Ordered, OrderItem, Query, SetOperation } from "../../sql/ast.ts";
import { columnsOf, constantValue } from "../expression.ts";
import {
  distinct,
  extend,
  indices,
  type LogicalNode,
  type LogicalTopN,
  ONE_ROW,
  pick,
  project,
  union,
} from "../logical.ts";
import { bindCount, bindExpression } from "./expressions.ts";
import type { BindContext } from "./scope.ts";
import { Scope, scopeColumns } from "./scope.ts";
import { bindSelect } from "./select.ts";
import { ordinalOf, sortKey } from "./syntax.ts";

export interface BoundQuery {
  readonly node: LogicalNode;
  /** The first `width` columns of `node` are the query's own. Any after them are hidden sort keys. */
  readonly width: number;
  readonly order: readonly SortKey[];
}

/** Binds a query within another, whose ORDER BY matters only to its own LIMIT. Hidden sort keys are dropped. */
export function bindNestedQuery(query: Query, context: BindContext): LogicalNode {
  const { node, width } = bindQuery(query, context);
  context.binder.size.add(node);
  return width === node.columns.length ? node : pick(node, indices(width));
}

export function bindQuery(query: Query, context: BindContext): BoundQuery {
  switch (query.kind) {
    case "select":
      return bindSelect(query, [], context);
    case "values":
      return unordered(bindValues(query.rows, context, query.at));
    case "setOperation":
      return unordered(bindSetOperation(query, context));
    case "ordered":
      return bindOrdered(query, context);
    case "with": {
      let inner = context;
      for (const table of query.tables) inner = { ...inner, tables: [{ table, context: inner }, ...inner.tables] };
      return bindQuery(query.body, inner);
    }
  }
}

export function unordered(node: LogicalNode): BoundQuery {
  return { node, width: node.columns.length, order: [] };
}

function commonFields(lists: readonly (readonly Field[])[], what: string, context: BindContext, at: Position): Field[] {
  const [first] = lists;
  const mismatch = lists.find((list) => list.length !== first.length);
  if (mismatch)
    throw invalid(
      `The parts of ${what} must have as many columns, but have ${first.length} and ${mismatch.length}.`,
      at,
    );
  return first.map(({ name }, i) => {
    const types = lists.map((list) => list[i].type);
    return { name, type: context.binder.typer.common(types, `Column ${i + 1} of ${what}`, at) };
  });
}

/** `targetFields` gives the columns to cast the values to, for an INSERT. Without it, they need a common type. */
export function bindValues(
  rows: readonly (readonly Expr[])[],
  context: BindContext,
  at: Position,
  targetFields?: (rows: readonly (readonly Field[])[]) => readonly Field[],
): LogicalNode {
  const scope = new Scope(context, ONE_ROW, [], at);
  const bound = rows.map((row) => row.map((expr) => bindExpression(expr, scope)));
  const lists = bound.map((row) => row.map(({ type }, i) => ({ name: `EXPR$${i}`, type })));
  const columns = targetFields?.(lists) ?? commonFields(lists, "VALUES", context, at);
  const cast = bound.map((row, r) => row.map((value, i) => scope.typer.cast(value, columns[i].type, rows[r][i].at)));
  if (cast.every((row) => row.every((value) => value.kind === "constant"))) {
    const packed = cast.map((row) => pack(row.map((value) => constantValue(value) ?? null)));
    return { op: { kind: "values", rows: packed }, inputs: [], columns };
  }
  const names = columns.map(({ name }) => name);
  return union(cast.map((row) => project(scope.node, row, names)));
}

function bindSetOperation(query: Query & SetOperation, context: BindContext): LogicalNode {
  const { op, all, at } = query;
  const sides = [query.left, query.right].map((side) => bindNestedQuery(side, context));
  const lists = sides.map((side) => side.columns);
  const columns = commonFields(lists, op, context, at);
  const inputs = sides.map((side) => {
    const cast = columnsOf(side.columns).map((value, i) => context.binder.typer.cast(value, columns[i].type, at));
    return { ...project(side, cast), columns };
  });
  if (op !== "UNION") return { op: { kind: "setOperation", op, all }, inputs, columns };
  return all ? union(inputs) : distinct(union(inputs));
}

/** ORDER BY on anything but a SELECT can use only the result's columns. */
function sortOutput(body: Query, orderBy: readonly OrderItem[], context: BindContext): BoundQuery {
  if (orderBy.length === 0) return bindQuery(body, context);
  const node = bindNestedQuery(body, context);
  const outputs = scopeColumns(node.columns);
  const scope = new Scope(context, node, outputs, body.at);
  const keys = orderBy.map(
    ({ expression }) => ordinalOf(expression, outputs)?.expression ?? bindExpression(expression, scope),
  );
  const order = scope.materialize(keys).map((index, i) => sortKey(orderBy[i], index));
  return { node: scope.node, width: outputs.length, order };
}

function bindOrdered(query: Query & Ordered, context: BindContext): BoundQuery {
  const { body, orderBy, limit, offset, at } = query;
  const sorted = body.kind === "select" ? bindSelect(body, orderBy, context) : sortOutput(body, orderBy, context);
  const count = (expr: Expr, what: string): number => bindCount(expr, Scope.forRow(context.binder, []), what);
  const skipped = offset === null ? 0 : count(offset, "OFFSET");
  const last = limit === null ? null : skipped + count(limit, "LIMIT");
  const { node, order } = sorted;
  if (last === null && skipped === 0) return sorted;
  if (last === skipped)
    return { ...sorted, node: { op: { kind: "values", rows: [] }, inputs: [], columns: node.columns } };
  const op: LogicalTopN = {
    kind: "topN",
    partition: [],
    order,
    ranking: "ROW_NUMBER",
    offset: skipped,
    last,
    numbered: false,
  };
  return { ...sorted, node: extend(node, op, [], at) };
}
