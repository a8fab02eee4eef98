import { invalid, type Position, type SqlError, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { suggest } from "../../core/names.ts";
import { isInteger, isTimestamp } from "../../core/types/sql-type.ts";
import { AGGREGATE_FUNCTIONS } from "../../functions/aggregates/registry.ts";
import { SCALAR_FUNCTIONS, scalarFunction } from "../../functions/registry.ts";
import type { Expr } from "../../sql/ast.ts";
import { constantValue, rawCall } from "../expression.ts";
import { filter } from "../logical.ts";
import { ANALYTIC_ONLY } from "./analytic.ts";
import { type Block, fieldOf } from "./block.ts";
import { adviceFor } from "./other-dialects.ts";
import { bindSubquery, filterBySubquery } from "./subqueries.ts";
import { andedParts, type CallExpr, contains, GROUP_WINDOW, isAnalytic, isOfGroup, isSubquery } from "./syntax.ts";

export function bindExpression(expr: Expr, block: Block): Expression {
  const computed = block.computed.get(expr);
  if (computed !== undefined) return computed;
  const { grouped } = block;
  if (grouped && !contains(expr, (part) => block.computed.has(part) || isSubquery(part) || isAnalytic(part))) {
    return grouped.lift(bindExpression(expr, grouped.before), expr.at);
  }
  switch (expr.kind) {
    case "literal":
      return block.typer.literal(expr, expr.at);
    case "parameter":
      throw invalid('This `?` has no value. Send the statement as {"sql": ..., "params": [...]}.', expr.at);
    case "name":
      return block.resolve(expr.path);
    case "field":
      return fieldOf(bindExpression(expr.of, block), expr.name);
    case "call":
      return bindCall(expr, block);
    case "scalarQuery":
    case "exists":
    case "quantified":
      if (block.isRow) throw unsupported("A subquery in this place", expr.at);
      return bindSubquery(expr, block);
  }
}

export function unknownFunction({ name, at }: CallExpr): SqlError {
  const known = [...SCALAR_FUNCTIONS, ...AGGREGATE_FUNCTIONS, ...ANALYTIC_ONLY].map((entry) => entry.name);
  return unsupported(`The function \`${name}\``, at, adviceFor(name) ?? suggest(name, known).trim());
}

function checkPlace(call: CallExpr): void {
  const { name, at } = call;
  if (call.over) throw invalid("OVER can stand only in SELECT, QUALIFY and ORDER BY, and not inside an aggregate.", at);
  if (isOfGroup(call)) {
    throw invalid(
      `${name} has a value for a group, so it can stand only in SELECT, HAVING and ORDER BY, and not nested.`,
      at,
    );
  }
  if (GROUP_WINDOW.test(name)) throw invalid(`${name} belongs in GROUP BY, or in FROM as TABLE(${name}(...)).`, at);
  if (ANALYTIC_ONLY.some((entry) => entry.name === name)) throw invalid(`${name} needs an OVER clause.`, at);
  if (name !== "CURRENT_WATERMARK" && scalarFunction(name) === undefined) throw unknownFunction(call);
  if (call.distinct || call.filter || call.orderBy || call.nulls) {
    throw invalid(`${name} is not an aggregate, so it takes no DISTINCT, FILTER, ORDER BY or NULLS clause.`, at);
  }
}

function bindCall(call: CallExpr, block: Block): Expression {
  const { name, at } = call;
  checkPlace(call);
  const [first] = call.args;
  // The sign is part of a number, or the least INT would be a BIGINT.
  if (name === "NEGATE" && first.kind === "literal" && first.form === "number") {
    return block.typer.literal({ ...first, text: `-${first.text}` }, at);
  }
  if (["=", "<>", "IN"].includes(name) && call.args.every((arg) => arg.kind === "call" && arg.name === "ROW")) {
    const [left, ...others] = call.args.map((arg) => bindFields(arg, block));
    const tests = others.map((right) => fieldsEqual(left, right, block, at));
    const any = tests.length > 1 ? block.typer.call("OR", tests) : tests[0];
    return name === "<>" ? block.typer.call("NOT", [any]) : any;
  }
  const args = call.args.map((arg) => bindExpression(arg, block));
  if (name !== "CURRENT_WATERMARK") return block.typer.call(name, args, at, call.returning);
  if (args.length !== 1 || !isTimestamp(args[0].type))
    throw invalid("CURRENT_WATERMARK takes an event-time column.", at);
  return rawCall(name, args, { ...args[0].type, precision: 3 });
}

/** The fields of `(a, b)`, or any other expression alone. */
export function bindFields(expr: Expr, block: Block): Expression[] {
  return (expr.kind === "call" && expr.name === "ROW" ? expr.args : [expr]).map((part) => bindExpression(part, block));
}

/** Field by field, so that a NULL makes it unknown. */
export function fieldsEqual(
  left: readonly Expression[],
  right: readonly Expression[],
  block: Block,
  at: Position,
): Expression {
  if (left.length !== right.length) throw invalid(`${left.length} values cannot be compared with ${right.length}.`, at);
  const tests = left.map((field, i) => block.typer.call("=", [field, right[i]], at));
  return tests.length > 1 ? block.typer.call("AND", tests) : tests[0];
}

export function bindCondition(expr: Expr, block: Block, clause: string): Expression {
  return block.typer.condition(bindExpression(expr, block), clause, expr.at);
}

/** Filters the block. Plain conditions come first, so that subqueries meet fewer rows. */
export function applyCondition(expr: Expr, block: Block, clause: string): void {
  const parts = andedParts(expr);
  const plain = parts.filter((part) => !contains(part, isSubquery));
  const conditions = plain.map((part) => bindCondition(part, block, clause));
  block.relation = filter(block.relation, conditions);
  for (const part of parts) {
    if (plain.includes(part) || filterBySubquery(part, block)) continue;
    const condition = bindCondition(part, block, clause);
    block.relation = filter(block.relation, [condition]);
  }
}

/** A constant whole number that is not negative. */
export function bindCount(expr: Expr, block: Block, what: string): number {
  const bound = bindExpression(expr, block);
  const value = isInteger(bound.type) ? constantValue(bound) : undefined;
  if (value === undefined || value === null || Number(value) < 0) {
    throw invalid(`${what} takes a constant whole number that is not negative.`, expr.at);
  }
  return Math.min(Number(value), 2 ** 50);
}
