// Joins in FROM: ordinary, lateral, with UNNEST, and temporal.

import { invalid, type Position, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { matchName, suggest } from "../../core/names.ts";
import { type Field, INT, type SqlType, typeName } from "../../core/types/sql-type.ts";
import type { Expr, From, Join, Name, TableFunction } from "../../sql/ast.ts";
import { allOf, plainColumn, shift } from "../expression.ts";
import { extended, filter, join, type LogicalNode, type LogicalTemporalJoin, type LogicalUnnest } from "../logical.ts";
import { decorrelate } from "../rewrite/decorrelate.ts";
import type { BindContext } from "./binder.ts";
import { Block, findColumn, only, type Visible } from "./block.ts";
import { applyCondition, bindCondition, bindExpression } from "./expressions.ts";
import { aliased, bindFrom, bindNamed } from "./from.ts";
import { hoistSubqueries } from "./join-subqueries.ts";
import { bindRelation } from "./query.ts";
import { contains, isSubquery } from "./syntax.ts";
import { windowKind } from "./windows.ts";

type JoinNode = From & Join;

interface Matched {
  readonly conditions: readonly Expression[];
  readonly visible: readonly Visible[];
}

export function bindJoin(node: JoinNode, context: BindContext): Block {
  const left = bindFrom(node.left, context);
  const { right } = node;
  if (right.kind === "unnest") return bindUnnest(left, right, node);
  if (right.kind === "table" && right.asOf) {
    const versions = bindNamed(right.name, context);
    return temporalJoin(node, left, versions, aliased(versions.columns, right.alias, right.name), right.asOf, null);
  }
  if (right.kind === "function" && windowKind(right.name.text) === undefined)
    return joinTemporalFunction(node, left, right);
  if (right.kind !== "subquery" || !right.lateral) return ordinaryJoin(node, left, bindFrom(right, context), []);
  checkOneSided(node, "LATERAL");
  const lateral = bindRelation(right.query, left.inner);
  const side = decorrelate(left.relation, lateral, left.id);
  return ordinaryJoin(
    node,
    left,
    new Block(context, side.right, aliased(lateral.columns, right.alias)),
    side.conditions,
  );
}

function checkOneSided({ type, at }: JoinNode, what: string): "inner" | "left" {
  if (type === "inner" || type === "left") return type;
  throw unsupported(`A ${type.toUpperCase()} JOIN with ${what}`, at, "Use an inner or a left join.");
}

function shifted(visible: readonly Visible[], by: number): Visible[] {
  return visible.map((each) => ({ ...each, expression: shift(each.expression, by) }));
}

function ordinaryJoin(node: JoinNode, left: Block, right: Block, correlations: readonly Expression[]): Block {
  const { condition, type, at } = node;
  const nested = condition.kind === "on" && contains(condition.expression, isSubquery) ? condition.expression : null;
  if (nested && type === "inner") {
    const crossed = ordinaryJoin({ ...node, condition: { kind: "none" } }, left, right, correlations);
    applyCondition(nested, crossed, "ON");
    return crossed;
  }
  if (nested && correlations.length > 0)
    throw unsupported("A subquery in the ON of an outer join with LATERAL", nested.at);
  const hoisted = nested ? hoistSubqueries(nested, left, right) : undefined;
  const { conditions, visible } = match(node, left, shifted(right.visible, left.relation.columns.length), hoisted);
  const relation = join(type, left.relation, right.relation, [...correlations, ...conditions]);
  return new Block(left.context, { ...relation, at }, visible, at);
}

/** The join's condition, and the names that hold after it. */
function match(
  node: JoinNode,
  left: Block,
  right: readonly Visible[],
  hoisted?: ReadonlyMap<Expr, Expression>,
): Matched {
  const { condition, at } = node;
  const twice = right.find(({ table }) => table !== undefined && left.visible.some((each) => each.table === table));
  if (twice) throw invalid(`\`${twice.table}\` is in FROM twice. Give one an alias.`, node.right.at);
  const visible = [...left.visible, ...right];
  if (condition.kind === "none") return { conditions: [], visible };
  if (condition.kind === "on") {
    const both = new Block(left.context, left.relation, visible, at);
    both.isRow = true;
    for (const [expr, value] of hoisted ?? []) both.computed.set(expr, value);
    return { conditions: [bindCondition(condition.expression, both, "ON")], visible };
  }
  const sides = [left.visible, right].map((side) => side.filter((each) => !each.merged));
  const shared = sides[0].filter(({ name }) => matchName(name, sides[1], (each) => each.name).length > 0);
  const names = condition.kind === "using" ? condition.columns : shared.map(({ name }) => ({ text: name, at }));
  const pairs = names.map((name) => sides.map((side) => usingColumn(name, side)));
  const merged = pairs.map(([a, b]): Visible => {
    const type = left.typer.common([a.expression.type, b.expression.type], `The column \`${a.name}\``, at);
    const [first, second] = [a, b].map(({ expression }) => left.typer.cast(expression, type, at));
    const expression =
      node.type === "full" ? left.typer.call("COALESCE", [first, second]) : node.type === "right" ? second : first;
    return { name: a.name, expression };
  });
  return {
    conditions: pairs.map(([a, b]) => left.typer.call("=", [a.expression, b.expression], at)),
    visible: [
      ...merged,
      ...visible.map((each) => (pairs.some((pair) => pair.includes(each)) ? { ...each, merged: true } : each)),
    ],
  };
}

function usingColumn(name: Name, side: readonly Visible[]): Visible {
  const found = only(name, side);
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

export function bindUnnest(left: Block, from: From & { kind: "unnest" }, node: JoinNode | null): Block {
  const { alias, ordinality, at } = from;
  const collection = bindExpression(from.array, left);
  const elements = elementFields(collection.type, from.array.at);
  // As in `UNNEST(tags) AS tag`, a lone column goes by the alias.
  const named = alias && elements[0].name === "EXPR$0" ? [{ ...elements[0], name: alias.name.text }] : elements;
  const fields = ordinality ? [...named, { name: "ORDINALITY", type: INT }] : named;
  const added = aliased(fields, alias, undefined, left.relation.columns.length);
  const { conditions, visible } = node ? match(node, left, added) : { conditions: [], visible: added };
  const isOuter = node !== null && checkOneSided(node, "UNNEST") === "left";
  const op: LogicalUnnest = { kind: "unnest", collection, ordinality, outerOn: isOuter ? allOf(conditions) : null };
  return new Block(
    left.context,
    filter(extended(left.relation, op, fields, at), isOuter ? [] : conditions),
    visible,
    at,
  );
}

function joinTemporalFunction(node: JoinNode, left: Block, { name, args, alias }: TableFunction): Block {
  const { binder } = left.context;
  const definition = binder.find(name, "table function");
  if (definition.kind !== "function")
    throw invalid(`\`${name.text}\` is a ${definition.kind}, not a function.`, name.at);
  const [time] = args;
  if (args.length !== 1 || time.kind !== "value") throw invalid(`\`${name.text}\` takes one time attribute.`, name.at);
  const versions = binder.inside(name, [definition.table], () =>
    bindNamed({ text: definition.table, at: name.at }, binder.root),
  );
  const indexOf = (text: string): number => findColumn({ text, at: name.at }, versions.columns);
  const declared = { time: indexOf(definition.time), key: definition.key.map(indexOf) };
  return temporalJoin(node, left, versions, aliased(versions.columns, alias, name), time.expression, declared);
}

function temporalJoin(
  node: JoinNode,
  left: Block,
  right: LogicalNode,
  names: readonly Visible[],
  asOf: Expr,
  versions: LogicalTemporalJoin["versions"],
): Block {
  const type = checkOneSided(node, "a version of a table");
  const instant = bindExpression(asOf, left);
  const time = plainColumn(instant) ?? left.materialize([instant])[0];
  const { conditions, visible } = match(node, left, shifted(names, left.relation.columns.length));
  const op: LogicalTemporalJoin = { kind: "temporalJoin", type, condition: allOf(conditions), time, versions };
  const relation = {
    op,
    inputs: [left.relation, right],
    columns: [...left.relation.columns, ...right.columns],
    at: asOf.at,
  };
  return new Block(left.context, relation, visible, node.at);
}
