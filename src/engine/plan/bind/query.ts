// Whole queries: VALUES, set operations, WITH, ORDER BY and LIMIT.

import { invalid, type Position } from "../../core/errors.ts";
import type { SortKey } from "../../core/key.ts";
import { pack } from "../../core/pack.ts";
import type { Field } from "../../core/types/sql-type.ts";
import type { Expr, Ordered, OrderItem, Query, SetOperation } from "../../sql/ast.ts";
import { columnsOf, constantValue } from "../expression.ts";
import {
  distinct,
  extended,
  indices,
  type LogicalNode,
  type LogicalTopN,
  pick,
  project,
  UNIT,
  union,
} from "../logical.ts";
import type { BindContext } from "./binder.ts";
import { Block, visibleOf } from "./block.ts";
import { bindCount, bindExpression } from "./expressions.ts";
import { bindSelect, ordinalOf } from "./select.ts";

/** The first `width` columns are the query's own. Any after them are there for the order. */
export interface Sorted {
  readonly relation: LogicalNode;
  readonly width: number;
  readonly order: readonly SortKey[];
}

/** A query within another, where order means nothing. */
export function bindRelation(query: Query, context: BindContext): LogicalNode {
  const { relation, width } = bindQuery(query, context);
  return width === relation.columns.length ? relation : pick(relation, indices(width));
}

export function bindQuery(query: Query, context: BindContext): Sorted {
  switch (query.kind) {
    case "select":
      return bindSelect(query, [], context);
    case "values":
      return unsorted(bindValues(query.rows, context, query.at));
    case "setOperation":
      return unsorted(bindSetOperation(query, context));
    case "ordered":
      return bindOrdered(query, context);
    case "with": {
      let inner = context;
      for (const table of query.tables) inner = { ...inner, tables: [{ table, context: inner }, ...inner.tables] };
      return bindQuery(query.body, inner);
    }
  }
}

function unsorted(relation: LogicalNode): Sorted {
  return { relation, width: relation.columns.length, order: [] };
}

export function sortKey({ descending, nulls }: OrderItem, column: number): SortKey {
  return { column, descending, nullsFirst: nulls === null ? !descending : nulls === "FIRST" };
}

function commonFields(lists: readonly (readonly Field[])[], what: string, context: BindContext, at: Position): Field[] {
  const [first] = lists;
  const odd = lists.find((list) => list.length !== first.length);
  if (odd)
    throw invalid(`The parts of ${what} must have as many columns, but have ${first.length} and ${odd.length}.`, at);
  return first.map(({ name }, i) => {
    const types = lists.map((list) => list[i].type);
    return { name, type: context.binder.typer.common(types, `Column ${i + 1} of ${what}`, at) };
  });
}

/** With `fields`, values are cast to those, and need no common type of their own. */
export function bindValues(
  rows: readonly (readonly Expr[])[],
  context: BindContext,
  at: Position,
  fields?: (rows: readonly (readonly Field[])[]) => readonly Field[],
): LogicalNode {
  const block = new Block(context, UNIT, [], at);
  const bound = rows.map((row) => row.map((expr) => bindExpression(expr, block)));
  const lists = bound.map((row) => row.map(({ type }, i) => ({ name: `EXPR$${i}`, type })));
  const columns = fields?.(lists) ?? commonFields(lists, "VALUES", context, at);
  const cast = bound.map((row, r) => row.map((value, i) => block.typer.cast(value, columns[i].type, rows[r][i].at)));
  if (cast.every((row) => row.every((value) => value.kind === "constant"))) {
    const packed = cast.map((row) => pack(row.map((value) => constantValue(value) ?? null)));
    return { op: { kind: "values", rows: packed }, inputs: [], columns };
  }
  const names = columns.map(({ name }) => name);
  return union(cast.map((row) => project(block.relation, row, names)));
}

function bindSetOperation(query: Query & SetOperation, context: BindContext): LogicalNode {
  const { op, all, at } = query;
  const sides = [query.left, query.right].map((side) => bindRelation(side, context));
  const lists = sides.map((side) => side.columns);
  const columns = commonFields(lists, op, context, at);
  const inputs = sides.map((side) => {
    const cast = columnsOf(side.columns).map((value, i) => context.binder.typer.cast(value, columns[i].type, at));
    return { ...project(side, cast), columns };
  });
  if (op !== "UNION") return { op: { kind: "setOperation", op, all }, inputs, columns };
  return all ? union(inputs) : distinct(union(inputs));
}

function sortOutput(body: Query, orderBy: readonly OrderItem[], context: BindContext): Sorted {
  if (orderBy.length === 0) return bindQuery(body, context);
  const relation = bindRelation(body, context);
  const outputs = visibleOf(relation.columns);
  const block = new Block(context, relation, outputs, body.at);
  const keys = orderBy.map(
    ({ expression }) => ordinalOf(expression, outputs)?.expression ?? bindExpression(expression, block),
  );
  const order = block.materialize(keys).map((index, i) => sortKey(orderBy[i], index));
  return { relation: block.relation, width: outputs.length, order };
}

function bindOrdered(query: Query & Ordered, context: BindContext): Sorted {
  const { body, orderBy, limit, offset, at } = query;
  const sorted = body.kind === "select" ? bindSelect(body, orderBy, context) : sortOutput(body, orderBy, context);
  const count = (expr: Expr, what: string): number => bindCount(expr, Block.ofRow(context.binder, []), what);
  const skipped = offset === null ? 0 : count(offset, "OFFSET");
  const last = limit === null ? null : skipped + count(limit, "LIMIT");
  const { relation, order } = sorted;
  if (last === null && skipped === 0) return sorted;
  if (last === skipped)
    return { ...sorted, relation: { op: { kind: "values", rows: [] }, inputs: [], columns: relation.columns } };
  const op: LogicalTopN = {
    kind: "topN",
    partition: [],
    order,
    ranking: "ROW_NUMBER",
    offset: skipped,
    last,
    numbered: false,
  };
  return { ...sorted, relation: extended(relation, op, [], at) };
}
