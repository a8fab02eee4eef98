// One SELECT, clause by clause in the order in which they apply.

import { invalid, type Position, SqlError } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { LIMITS } from "../../core/limits.ts";
import { matchName } from "../../core/names.ts";
import type { Expr, Name, OrderItem, Query, Select, SelectItem } from "../../sql/ast.ts";
import { sameExpression } from "../expression.ts";
import { distinct, project, UNIT } from "../logical.ts";
import { bindAnalytic, expandWindows } from "./analytic.ts";
import type { BindContext } from "./binder.ts";
import { Block, fieldOf, type Visible } from "./block.ts";
import { applyCondition, bindExpression } from "./expressions.ts";
import { bindFrom } from "./from.ts";
import { bindGroups } from "./grouping.ts";
import { type Sorted, sortKey } from "./query.ts";
import { bareName, findCalls, isAnalytic, isOfGroup, replaceNames } from "./syntax.ts";

/** A star's columns are bound as soon as it is expanded. */
export type Output = { readonly name: string; readonly at: Position } & (
  | { readonly expr: Expr; readonly aliased: boolean }
  | { readonly expr: null; readonly bound: Expression }
);

export function bindSelect(select: Query & Select, orderBy: readonly OrderItem[], context: BindContext): Sorted {
  const rows = select.from ? bindFrom(select.from, context) : new Block(context, UNIT, [], select.at);
  if (select.where) applyCondition(select.where, rows, "WHERE");

  const named = (expr: Expr): Expr => expandWindows(expr, select.windows);
  const outputs = expandItems(select.items, rows, named);
  const aliasOf = (name: Name): Expr | undefined => outputNamed(name, outputs)?.expr ?? undefined;
  const withAliases = (expr: Expr): Expr =>
    replaceNames(named(expr), (name) => (rows.has(name) ? undefined : aliasOf(name)));
  const having = select.having && withAliases(select.having);
  const qualify = select.qualify && withAliases(select.qualify);
  const sorts = orderBy.map(({ expression }): Output => {
    const name = bareName(expression);
    const output = ordinalOf(expression, outputs) ?? (name && outputNamed(name, outputs));
    return output ?? { name: "", at: expression.at, expr: replaceNames(named(expression), aliasOf), aliased: false };
  });
  const exprs = [...outputs, ...sorts, { expr: having }, { expr: qualify }].flatMap(({ expr }) => expr ?? []);

  const ofGroups = [...new Set(findCalls(exprs, isOfGroup))];
  const bindKey = (expr: Expr): Expr | Expression => {
    const output = ordinalOf(expr, outputs);
    return output === undefined ? withAliases(expr) : output.expr === null ? output.bound : output.expr;
  };
  const isGrouped = select.groupBy !== null || having !== null || ofGroups.length > 0;
  const block = isGrouped ? bindGroups(select.groupBy ?? [], ofGroups, rows, bindKey, select.at) : rows;
  if (having) applyCondition(having, block, "HAVING");
  bindAnalytic([...new Set(findCalls(exprs, isAnalytic))], block);
  if (qualify) applyCondition(qualify, block, "QUALIFY");

  const bind = (output: Output): Expression =>
    output.expr === null
      ? (block.grouped?.lift(output.bound, output.at) ?? output.bound)
      : bindExpression(output.expr, block);
  const expressions = outputs.map(bind);
  const order = sorts.map((sort, i) => {
    if (outputs.includes(sort)) return sortKey(orderBy[i], outputs.indexOf(sort));
    const key = bind(sort);
    const index = expressions.findIndex((expression) => sameExpression(expression, key));
    if (index < 0 && select.distinct)
      throw invalid("With SELECT DISTINCT, ORDER BY can use only what is selected.", sort.at);
    return sortKey(orderBy[i], index < 0 ? expressions.push(key) - 1 : index);
  });
  const names = outputs.map(({ name }) => name);
  const relation = project(block.relation, expressions, names);
  return { relation: select.distinct ? distinct(relation) : relation, width: outputs.length, order };
}

/** What a bare number in ORDER BY or GROUP BY stands for. */
export function ordinalOf<T>(expr: Expr, outputs: readonly T[]): T | undefined {
  if (expr.kind !== "literal" || expr.form !== "number" || !/^\d+$/.test(expr.text)) return undefined;
  const output = outputs[Number(expr.text) - 1];
  if (output !== undefined) return output;
  throw invalid(`There is no column ${expr.text}: the query has ${outputs.length}, counted from 1.`, expr.at);
}

function outputNamed(name: Name, outputs: readonly Output[]): Output | undefined {
  const matches = matchName(name.text, outputs, (output) => output.name);
  if (matches.length <= 1) return matches[0];
  if (!matches.some((output) => output.expr !== null && output.aliased)) return undefined;
  throw invalid(`Several selected columns are called \`${name.text}\`.`, name.at);
}

function expandItems(items: readonly SelectItem[], rows: Block, named: (expr: Expr) => Expr): Output[] {
  const outputs: Output[] = [];
  for (const item of items) {
    if (item.kind === "star") {
      const { at } = item;
      outputs.push(
        ...starColumns(item.qualifier, rows, at).map(({ name, expression }) => ({
          name,
          at,
          expr: null,
          bound: expression,
        })),
      );
    } else {
      const { expression: expr, alias } = item;
      const name = alias?.text ?? ownName(expr, rows) ?? `EXPR$${outputs.length}`;
      outputs.push({ name, at: expr.at, expr: named(expr), aliased: alias !== null });
    }
    if (outputs.length > LIMITS.columns) {
      throw new SqlError("sql_limit", `A query has at most ${LIMITS.columns} columns.`, outputs[LIMITS.columns].at);
    }
  }
  return outputs;
}

/** A column keeps the name that it was declared with, in whatever case it is written here. */
function ownName(expr: Expr, rows: Block): string | undefined {
  const name = expr.kind === "name" ? expr.path.at(-1) : expr.kind === "field" ? expr.name : undefined;
  return name && (matchName(name.text, rows.visible, (each) => each.name).at(0)?.name ?? name.text);
}

function starColumns(qualifier: readonly Name[], rows: Block, at: Position): readonly Visible[] {
  if (qualifier.length === 0) {
    if (rows.visible.length === 0) throw invalid("SELECT * needs a FROM clause.", at);
    return rows.visible.filter((each) => !each.merged);
  }
  const ofTable = qualifier.length === 1 ? rows.ofTable(qualifier[0]) : [];
  if (ofTable.length > 0) return ofTable;
  const row = rows.resolve(qualifier);
  if (row.type.kind !== "ROW") throw invalid("Only a table or a ROW can stand before `.*`.", at);
  return row.type.fields.map(({ name }) => ({ name, expression: fieldOf(row, { text: name, at }) }));
}
