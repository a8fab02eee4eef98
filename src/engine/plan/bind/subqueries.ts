// Subqueries in expressions. Each becomes a join that filters the scope's node or adds a column to it.

import { invalid, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { BIGINT, BOOLEAN } from "../../core/types/sql-type.ts";
import type { Expr, Query } from "../../sql/ast.ts";
import { column, columnsOf, constant, rawCall, renumber, TRUE, usedColumns } from "../expression.ts";
import { aggregate, distinct, join, type LogicalNode, plainCall, project } from "../logical.ts";
import { decorrelate, type JoinSide } from "./decorrelate.ts";
import { bindFields, fieldsEqual } from "./expressions.ts";
import { bindNestedQuery } from "./query.ts";
import type { Scope } from "./scope.ts";

type Subquery = Expr & { kind: "scalarQuery" | "exists" | "quantified" };
type Quantified = Expr & { kind: "quantified" };

const NEGATED: Readonly<Record<string, string>> = { "=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<" };

/** `x op ANY (query)` is true if a row joins by `matching`, or else NULL if one joins by `unknown`, or else false. */
interface AnyTest {
  readonly matching: JoinSide;
  readonly unknown: JoinSide;
}

export function bindSubquery(expr: Subquery, scope: Scope): Expression {
  if (expr.kind !== "quantified") {
    if (expr.kind === "scalarQuery") return bindScalarQuery(expr.query, scope);
    return addMarkJoins(scope, [bindExists(expr.query, scope)])[0];
  }
  const { matching, unknown } = bindAnyTest(expr, scope);
  const [matched, undecided] = addMarkJoins(scope, [matching, unknown]);
  const any = scope.typer.call("CASE", [matched, TRUE, undecided, constant(null, BOOLEAN), constant(false, BOOLEAN)]);
  return expr.all ? scope.typer.call("NOT", [any]) : any;
}

/** Applies a whole condition that is EXISTS, IN or the like as a semi or anti join. False when it is anything else. */
export function filterBySubquery(expr: Expr, scope: Scope, negated = false): boolean {
  const addJoin = (type: "semi" | "anti", side: JoinSide): void => {
    scope.node = join(type, scope.node, side.right, side.conditions);
  };
  if (expr.kind === "call" && expr.name === "NOT") return filterBySubquery(expr.args[0], scope, !negated);
  if (expr.kind === "exists") {
    addJoin(negated ? "anti" : "semi", bindExists(expr.query, scope));
    return true;
  }
  if (expr.kind !== "quantified") return false;
  const { matching, unknown } = bindAnyTest(expr, scope);
  if (negated === expr.all) {
    addJoin("semi", matching);
  } else {
    // NOT ANY is true only where ANY is false, and not where it is NULL.
    addJoin("anti", matching);
    addJoin("anti", unknown);
  }
  return true;
}

/** Adds a mark join for each side, and gives the columns that say whether a row has a match. */
function addMarkJoins(scope: Scope, sides: readonly JoinSide[]): Expression[] {
  const { width } = scope;
  return sides.map(({ right, conditions }, i) => {
    // Each earlier join has added a column, which moves the right side's columns on by one.
    const moved = conditions.map((each) => renumber(each, (index) => (index < width ? index : index + i)));
    scope.node = join("mark", scope.node, right, moved);
    return column(width + i, BOOLEAN);
  });
}

function bindExists(query: Query, scope: Scope): JoinSide {
  let node = bindNestedQuery(query, scope.subqueryContext);
  // EXISTS ignores what is selected.
  while (node.op.kind === "project") [node] = node.inputs;
  return decorrelate(scope.node, project(node, []), scope.id);
}

/** For `x op ALL`, this is ANY with the opposite comparison, which the caller negates. */
function bindAnyTest(expr: Quantified, scope: Scope): AnyTest {
  const { typer } = scope;
  const op = expr.all ? NEGATED[expr.op] : expr.op;
  const left = bindFields(expr.left, scope);
  const node = bindNestedQuery(expr.query, scope.subqueryContext);
  if (node.columns.length !== left.length) {
    throw invalid(`The subquery gives ${node.columns.length} columns, but is compared with ${left.length}.`, expr.at);
  }
  if (left.length > 1 && op !== "=") {
    throw unsupported(`Comparing several columns with a subquery by ${expr.op}`, expr.at);
  }
  const side = decorrelate(scope.node, node, scope.id);
  const values = columnsOf(node.columns, scope.width);
  const test = op === "=" ? fieldsEqual(left, values, scope, expr.at) : typer.call(op, [left[0], values[0]], expr.at);
  const joinedOn = (condition: Expression): JoinSide => ({ ...side, conditions: [...side.conditions, condition] });
  const unknown = left.length > 1 ? joinedOn(typer.call("IS NULL", [test])) : eitherIsNull(left[0], side, scope);
  return { matching: joinedOn(test), unknown };
}

/**
 * A side that matches where `left` or the subquery's one column is NULL. It keeps only whether the subquery has rows
 * and NULLs among them. That rarely changes, so the join rarely has to scan its left side again.
 */
function eitherIsNull(left: Expression, { right, conditions }: JoinSide, { typer, width }: Scope): JoinSide {
  const columns = columnsOf(right.columns);
  const correlated = [...new Set(conditions.flatMap(usedColumns))].filter((index) => index >= width);
  const rightIsNull = typer.call("IS NULL", [columns[0]]);
  const summary = distinct(project(right, [rightIsNull, ...correlated.map((index) => columns[index - width])]));
  const moved = conditions.map((each) =>
    renumber(each, (index) => (index < width ? index : width + 1 + correlated.indexOf(index))),
  );
  const test = typer.call("OR", [typer.call("IS NULL", [left]), column(width, BOOLEAN)]);
  return { right: summary, conditions: [...moved, test] };
}

function hasAtMostOneRow({ op, inputs }: LogicalNode): boolean {
  if (op.kind === "project" || op.kind === "filter") return hasAtMostOneRow(inputs[0]);
  if (op.kind === "values") return op.rows.length <= 1;
  if (op.kind === "topN") return op.ranking === "ROW_NUMBER" && op.partition.length === 0 && op.last === op.offset + 1;
  return op.kind === "aggregate" && op.keys.length === 0;
}

/** A left join. Unless the subquery has at most one row, its rows are counted, and $SINGLE fails for more than one. */
function bindScalarQuery(query: Query, scope: Scope): Expression {
  const node = bindNestedQuery(query, scope.subqueryContext);
  const { length } = node.columns;
  if (length !== 1) throw invalid(`A subquery that stands for a value must give one column, not ${length}.`, query.at);
  const [value] = columnsOf(node.columns);
  const single = hasAtMostOneRow(node);
  const counted = single
    ? node
    : aggregate(node, [], [plainCall("COUNT", [], BIGINT), plainCall("MIN", [value], value.type)]);
  const { right, conditions } = decorrelate(scope.node, counted, scope.id);
  const added = columnsOf(counted.columns, scope.width);
  scope.node = join("left", scope.node, right, conditions);
  return single ? added[0] : rawCall("$SINGLE", added, value.type);
}
