// Joins in FROM: regular, lateral, with UNNEST, and temporal.

import { invalid, type Position, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { matchName, suggest } from "../../core/names.ts";
import { type Field, INT, type SqlType, typeName } from "../../core/types/sql-type.ts";
import type { Expr, From, Join, Name, TableFunction } from "../../sql/ast.ts";
import { allOf, plainColumn, shift } from "../expression.ts";
import { extend, filter, join, type LogicalNode, type LogicalTemporalJoin, type LogicalUnnest } from "../logical.ts";
import { decorrelate } from "./decorrelate.ts";
import { applyCondition, bindCondition, bindExpression } from "./expressions.ts";
import { aliased, bindFrom, bindNamed } from "./from.ts";
import { hoistSubqueries } from "./join-subqueries.ts";
import { bindNestedQuery } from "./query.ts";
import type { BindContext } from "./scope.ts";
import { findColumn, findUnambiguous, rootContext, Scope, type ScopeColumn } from "./scope.ts";
import { contains, isSubquery } from "./syntax.ts";
import { windowKind } from "./windows.ts";

type JoinSyntax = From & Join;

interface BoundJoinCondition {
  readonly conditions: readonly Expression[];
  /** The names that can be used after the join. */
  readonly visible: readonly ScopeColumn[];
}

export function bindJoin(syntax: JoinSyntax, context: BindContext): Scope {
  const left = bindFrom(syntax.left, context);
  const { right } = syntax;
  if (right.kind === "unnest") return bindUnnest(left, right, syntax);
  if (right.kind === "table" && right.asOf) {
    const table = bindNamed(right.name, context);
    return bindTemporalJoin(syntax, left, table, aliased(table.columns, right.alias, right.name), right.asOf, null);
  }
  if (right.kind === "function" && windowKind(right.name.text) === undefined) {
    return bindTemporalFunctionJoin(syntax, left, right);
  }
  if (right.kind !== "subquery" || !right.lateral) return bindRegularJoin(syntax, left, bindFrom(right, context), []);
  innerOrLeft(syntax, "LATERAL");
  const lateral = bindNestedQuery(right.query, left.subqueryContext);
  const side = decorrelate(left.node, lateral, left.id);
  const rightScope = new Scope(context, side.right, aliased(lateral.columns, right.alias));
  return bindRegularJoin(syntax, left, rightScope, side.conditions);
}

function innerOrLeft({ type, at }: JoinSyntax, what: string): "inner" | "left" {
  if (type === "inner" || type === "left") return type;
  throw unsupported(`A ${type.toUpperCase()} JOIN with ${what}`, at, "Use an inner or a left join.");
}

function shifted(visible: readonly ScopeColumn[], by: number): ScopeColumn[] {
  return visible.map((each) => ({ ...each, expression: shift(each.expression, by) }));
}

/** `correlations` are the conditions that decorrelating a LATERAL right side has made. */
function bindRegularJoin(syntax: JoinSyntax, left: Scope, right: Scope, correlations: readonly Expression[]): Scope {
  const { condition, type, at } = syntax;
  let hoisted: ReadonlyMap<Expr, Expression> | undefined;
  if (condition.kind === "on" && contains(condition.expression, isSubquery)) {
    const on = condition.expression;
    if (type === "inner") {
      // For an inner join, ON is the same as a WHERE after a cross join.
      const crossed = bindRegularJoin({ ...syntax, condition: { kind: "none" } }, left, right, correlations);
      applyCondition(on, crossed, "ON");
      return crossed;
    }
    if (correlations.length > 0) throw unsupported("A subquery in the ON of an outer join with LATERAL", on.at);
    hoisted = hoistSubqueries(on, left, right);
  }
  const { conditions, visible } = bindJoinCondition(syntax, left, shifted(right.visible, left.width), hoisted);
  const node = join(type, left.node, right.node, [...correlations, ...conditions]);
  return new Scope(left.context, { ...node, at }, visible, at);
}

function bindJoinCondition(
  syntax: JoinSyntax,
  left: Scope,
  right: readonly ScopeColumn[],
  hoisted?: ReadonlyMap<Expr, Expression>,
): BoundJoinCondition {
  const { condition, at } = syntax;
  const leftTables = new Set(left.visible.map(({ table }) => table));
  const twice = right.find(({ table }) => table !== undefined && leftTables.has(table));
  if (twice) throw invalid(`\`${twice.table}\` is in FROM twice. Give one an alias.`, syntax.right.at);
  const visible = [...left.visible, ...right];
  if (condition.kind === "none") return { conditions: [], visible };
  if (condition.kind !== "on") return bindUsing(syntax, left, right);
  const both = new Scope(left.context, left.node, visible, at);
  both.allowsSubqueries = false;
  for (const [expr, value] of hoisted ?? []) both.computed.set(expr, value);
  return { conditions: [bindCondition(condition.expression, both, "ON")], visible };
}

/** USING or NATURAL. Each pair of equated columns is merged into one, and those come first. */
function bindUsing(
  { condition, type, at }: JoinSyntax,
  left: Scope,
  right: readonly ScopeColumn[],
): BoundJoinCondition {
  const { typer } = left;
  const leftColumns = left.visible.filter((each) => !each.merged);
  const rightColumns = right.filter((each) => !each.merged);
  const onBothSides = leftColumns.filter(({ name }) => matchName(name, rightColumns, (each) => each.name).length > 0);
  const names = condition.kind === "using" ? condition.columns : onBothSides.map(({ name }) => ({ text: name, at }));
  const pairs = names.map((name) => [usingColumn(name, leftColumns), usingColumn(name, rightColumns)]);
  const merged = pairs.map(([a, b]): ScopeColumn => {
    const common = typer.common([a.expression.type, b.expression.type], `The column \`${a.name}\``, at);
    const leftValue = typer.cast(a.expression, common, at);
    const rightValue = typer.cast(b.expression, common, at);
    if (type === "full") return { name: a.name, expression: typer.call("COALESCE", [leftValue, rightValue]) };
    return { name: a.name, expression: type === "right" ? rightValue : leftValue };
  });
  const equated = pairs.flat();
  const others = [...left.visible, ...right].map((each) => (equated.includes(each) ? { ...each, merged: true } : each));
  return {
    conditions: pairs.map(([a, b]) => typer.call("=", [a.expression, b.expression], at)),
    visible: [...merged, ...others],
  };
}

function usingColumn(name: Name, side: readonly ScopeColumn[]): ScopeColumn {
  const found = findUnambiguous(name, side);
  if (found !== undefined) return found;
  const names = side.map((each) => each.name);
  throw invalid(`USING needs \`${name.text}\` on both sides.${suggest(name.text, names)}`, name.at);
}

function elementFields(type: SqlType, at: Position): readonly Field[] {
  if (type.kind === "ARRAY")
    return type.element.kind === "ROW" ? type.element.fields : [{ name: "EXPR$0", type: type.element }];
  if (type.kind !== "MAP") throw invalid(`UNNEST takes an ARRAY or a MAP, not ${typeName(type)}.`, at);
  return [
    { name: "KEY", type: type.key },
    { name: "VALUE", type: type.value },
  ];
}

/** `syntax` is null for an UNNEST that stands alone in FROM. */
export function bindUnnest(left: Scope, from: From & { kind: "unnest" }, syntax: JoinSyntax | null): Scope {
  const { alias, ordinality, at } = from;
  const collection = bindExpression(from.array, left);
  const elements = elementFields(collection.type, from.array.at);
  // As in `UNNEST(tags) AS tag`, a lone column goes by the alias.
  const named = alias && elements[0].name === "EXPR$0" ? [{ ...elements[0], name: alias.name.text }] : elements;
  const fields = ordinality ? [...named, { name: "ORDINALITY", type: INT }] : named;
  const added = aliased(fields, alias, undefined, left.width);
  const { conditions, visible } = syntax ? bindJoinCondition(syntax, left, added) : { conditions: [], visible: added };
  const isOuter = syntax !== null && innerOrLeft(syntax, "UNNEST") === "left";
  const op: LogicalUnnest = { kind: "unnest", collection, ordinality, outerOn: isOuter ? allOf(conditions) : null };
  const unnested = extend(left.node, op, fields, at);
  return new Scope(left.context, isOuter ? unnested : filter(unnested, conditions), visible, at);
}

function bindTemporalFunctionJoin(syntax: JoinSyntax, left: Scope, { name, args, alias }: TableFunction): Scope {
  const { binder } = left.context;
  const definition = binder.find(name, "table function");
  if (definition.kind !== "function")
    throw invalid(`\`${name.text}\` is a ${definition.kind}, not a function.`, name.at);
  const [time] = args;
  if (args.length !== 1 || time.kind !== "value") throw invalid(`\`${name.text}\` takes one time attribute.`, name.at);
  const table = binder.insideDefinition(name, [definition.table], () =>
    bindNamed({ text: definition.table, at: name.at }, rootContext(binder)),
  );
  const indexOf = (text: string): number => findColumn({ text, at: name.at }, table.columns);
  const declared = { time: indexOf(definition.time), key: definition.key.map(indexOf) };
  return bindTemporalJoin(syntax, left, table, aliased(table.columns, alias, name), time.expression, declared);
}

function bindTemporalJoin(
  syntax: JoinSyntax,
  left: Scope,
  right: LogicalNode,
  names: readonly ScopeColumn[],
  asOf: Expr,
  versions: LogicalTemporalJoin["versions"],
): Scope {
  const type = innerOrLeft(syntax, "a version of a table");
  const instant = bindExpression(asOf, left);
  const time = plainColumn(instant) ?? left.materialize([instant])[0];
  const { conditions, visible } = bindJoinCondition(syntax, left, shifted(names, left.width));
  const op: LogicalTemporalJoin = { kind: "temporalJoin", type, condition: allOf(conditions), time, versions };
  const node = {
    op,
    inputs: [left.node, right],
    columns: [...left.node.columns, ...right.columns],
    at: asOf.at,
  };
  return new Scope(left.context, node, visible, syntax.at);
}
