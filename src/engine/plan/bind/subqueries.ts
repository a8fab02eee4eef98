// Subqueries in expressions. Each becomes a join that filters the block or adds a column to it.

import { invalid, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { BIGINT, BOOLEAN } from "../../core/types/sql-type.ts";
import type { Expr, Query } from "../../sql/ast.ts";
import { column, columnsOf, constant, rawCall, renumber, TRUE, usedColumns } from "../expression.ts";
import { aggregate, distinct, join, type LogicalNode, plainCall, project } from "../logical.ts";
import { decorrelate, type JoinSide } from "../rewrite/decorrelate.ts";
import type { Block } from "./block.ts";
import { bindFields, fieldsEqual } from "./expressions.ts";
import { bindRelation } from "./query.ts";

type Subquery = Expr & { kind: "scalarQuery" | "exists" | "quantified" };
type Quantified = Expr & { kind: "quantified" };

const NEGATED: Readonly<Record<string, string>> = { "=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<" };

export function bindSubquery(expr: Subquery, block: Block): Expression {
  const width = block.relation.columns.length;
  if (expr.kind !== "quantified") {
    if (expr.kind === "scalarQuery") return bindScalar(expr.query, block);
    return mark(block, existence(expr.query, block), width)[0];
  }
  const { matching, unknown } = quantification(expr, block);
  const [matched, undecided] = mark(block, matching, block.relation.columns.length, unknown);
  const any = block.typer.call("CASE", [matched, TRUE, undecided, constant(null, BOOLEAN), constant(false, BOOLEAN)]);
  return expr.all ? block.typer.call("NOT", [any]) : any;
}

/** Applies a whole condition that is EXISTS, IN or the like as a semi or anti join. False when it is anything else. */
export function filterBySubquery(expr: Expr, block: Block, negated = false): boolean {
  const keep = (type: "semi" | "anti", side: JoinSide): void => {
    block.relation = join(type, block.relation, side.right, side.conditions);
  };
  if (expr.kind === "call" && expr.name === "NOT") return filterBySubquery(expr.args[0], block, !negated);
  if (expr.kind === "exists") keep(negated ? "anti" : "semi", existence(expr.query, block));
  else if (expr.kind === "quantified") {
    const { matching, unknown } = quantification(expr, block);
    if (negated === expr.all) keep("semi", matching);
    else for (const side of [matching, unknown]) keep("anti", side);
  } else return false;
  return true;
}

/** Adds a column for each side, whose conditions were made when the block had `width` columns. */
function mark(block: Block, first: JoinSide, width: number, ...more: JoinSide[]): Expression[] {
  return [first, ...more].map(({ right, conditions }, i) => {
    const moved = conditions.map((each) => renumber(each, (index) => (index < width ? index : index + i)));
    block.relation = join("mark", block.relation, right, moved);
    return column(width + i, BOOLEAN);
  });
}

function existence(query: Query, block: Block): JoinSide {
  let relation = bindRelation(query, block.inner);
  while (relation.op.kind === "project") [relation] = relation.inputs;
  return decorrelate(block.relation, project(relation, []), block.id);
}

/** `x op ANY` is true if a row is `matching`, or else NULL if one is `unknown`. ALL is NOT ANY of the opposite. */
function quantification(expr: Quantified, block: Block): { matching: JoinSide; unknown: JoinSide } {
  const { typer } = block;
  const op = expr.all ? NEGATED[expr.op] : expr.op;
  const left = bindFields(expr.left, block);
  const relation = bindRelation(expr.query, block.inner);
  if (relation.columns.length !== left.length) {
    throw invalid(
      `The subquery gives ${relation.columns.length} columns, but is compared with ${left.length}.`,
      expr.at,
    );
  }
  if (left.length > 1 && op !== "=")
    throw unsupported(`Comparing several columns with a subquery by ${expr.op}`, expr.at);
  const width = block.relation.columns.length;
  const { right, conditions } = decorrelate(block.relation, relation, block.id);
  const values = columnsOf(relation.columns, width);
  const test = op === "=" ? fieldsEqual(left, values, block, expr.at) : typer.call(op, [left[0], values[0]], expr.at);
  const matching = { right, conditions: [...conditions, test] };
  if (left.length > 1)
    return { matching, unknown: { right, conditions: [...conditions, typer.call("IS NULL", [test])] } };

  // Only whether there are rows, and NULLs among them, matters. That rarely changes, so the left side is rarely rescanned.
  const all = columnsOf(right.columns);
  const kept = [...new Set(conditions.flatMap(usedColumns))].filter((index) => index >= width);
  const summary = distinct(
    project(right, [typer.call("IS NULL", [all[0]]), ...kept.map((index) => all[index - width])]),
  );
  const moved = conditions.map((each) =>
    renumber(each, (index) => (index < width ? index : width + 1 + kept.indexOf(index))),
  );
  const eitherIsNull = typer.call("OR", [typer.call("IS NULL", left), column(width, BOOLEAN)]);
  return { matching, unknown: { right: summary, conditions: [...moved, eitherIsNull] } };
}

function hasAtMostOneRow({ op, inputs }: LogicalNode): boolean {
  if (op.kind === "project" || op.kind === "filter") return hasAtMostOneRow(inputs[0]);
  if (op.kind === "values") return op.rows.length <= 1;
  if (op.kind === "topN") return op.ranking === "ROW_NUMBER" && op.partition.length === 0 && op.last === op.offset + 1;
  return op.kind === "aggregate" && op.keys.length === 0;
}

function bindScalar(query: Query, block: Block): Expression {
  const relation = bindRelation(query, block.inner);
  const { length } = relation.columns;
  if (length !== 1) throw invalid(`A subquery that stands for a value must give one column, not ${length}.`, query.at);
  const [value] = columnsOf(relation.columns);
  const single = hasAtMostOneRow(relation);
  const counted = single
    ? relation
    : aggregate(relation, [], [plainCall("COUNT", [], BIGINT), plainCall("MIN", [value], value.type)]);
  const { right, conditions } = decorrelate(block.relation, counted, block.id);
  const added = columnsOf(counted.columns, block.relation.columns.length);
  block.relation = join("left", block.relation, right, conditions);
  return single ? added[0] : rawCall("$SINGLE", added, value.type);
}
