// One SELECT, clause by clause in the order in which they apply.

import { invalid, type Position, SqlError } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { LIMITS } from "../../core/limits.ts";
import { matchName } from "../../core/names.ts";
import type { Expr, Name, OrderItem, Query, Select, SelectItem } from "../../sql/ast.ts";
import { sameExpression } from "../expression.ts";
import { distinct, ONE_ROW, project } from "../logical.ts";
import { bindAnalytic } from "./analytic.ts";
import { applyCondition, bindExpression } from "./expressions.ts";
import { bindFrom } from "./from.ts";
import { bindGroupBy } from "./grouping.ts";
import { expandWindows } from "./named-windows.ts";
import type { BoundQuery } from "./query.ts";
import type { BindContext } from "./scope.ts";
import { fieldOf, Scope, type ScopeColumn } from "./scope.ts";
import { bareName, findCalls, isAnalytic, needsGroup, ordinalOf, replaceNames, sortKey } from "./syntax.ts";

/** A column of the SELECT list. One that comes from `*` has no syntax of its own, and is already bound. */
type SelectOutput = { readonly name: string; readonly at: Position } & (
  | { readonly expr: Expr; readonly aliased: boolean }
  | { readonly expr: null; readonly bound: Expression }
);

export function bindSelect(select: Query & Select, orderBy: readonly OrderItem[], context: BindContext): BoundQuery {
  const rows = select.from ? bindFrom(select.from, context) : new Scope(context, ONE_ROW, [], select.at);
  if (select.where) applyCondition(select.where, rows, "WHERE");

  const withWindows = (expr: Expr): Expr => expandWindows(expr, select.windows);
  const outputs = expandItems(select.items, rows, withWindows);
  const aliasOf = (name: Name): Expr | undefined => outputNamed(name, outputs)?.expr ?? undefined;
  // In GROUP BY, HAVING and QUALIFY, an input column hides an alias of the same name. In ORDER BY, the alias wins.
  const withAliases = (expr: Expr): Expr =>
    replaceNames(withWindows(expr), (name) => (rows.has(name) ? undefined : aliasOf(name)));
  const having = select.having && withAliases(select.having);
  const qualify = select.qualify && withAliases(select.qualify);
  const sorts = orderBy.map(({ expression }): SelectOutput => {
    const name = bareName(expression);
    const output = ordinalOf(expression, outputs) ?? (name && outputNamed(name, outputs));
    if (output !== undefined) return output;
    return { name: "", at: expression.at, expr: replaceNames(withWindows(expression), aliasOf), aliased: false };
  });
  const exprs = [...outputs, ...sorts, { expr: having }, { expr: qualify }].flatMap(({ expr }) => expr ?? []);

  const groupCalls = [...new Set(findCalls(exprs, needsGroup))];
  const resolveKey = (expr: Expr): Expr | Expression => {
    const output = ordinalOf(expr, outputs);
    if (output === undefined) return withAliases(expr);
    return output.expr === null ? output.bound : output.expr;
  };
  const isGrouped = select.groupBy !== null || having !== null || groupCalls.length > 0;
  const scope = isGrouped ? bindGroupBy(select.groupBy ?? [], groupCalls, rows, resolveKey, select.at) : rows;
  if (having) applyCondition(having, scope, "HAVING");
  bindAnalytic([...new Set(findCalls(exprs, isAnalytic))], scope);
  if (qualify) applyCondition(qualify, scope, "QUALIFY");

  const bind = (output: SelectOutput): Expression =>
    output.expr === null
      ? (scope.grouped?.overKeys(output.bound, output.at) ?? output.bound)
      : bindExpression(output.expr, scope);
  const expressions = outputs.map(bind);
  // A sort key that is not selected becomes a hidden column, after the selected ones.
  const order = sorts.map((sort, i) => {
    if (outputs.includes(sort)) return sortKey(orderBy[i], outputs.indexOf(sort));
    const key = bind(sort);
    const index = expressions.findIndex((expression) => sameExpression(expression, key));
    if (index < 0 && select.distinct)
      throw invalid("With SELECT DISTINCT, ORDER BY can use only what is selected.", sort.at);
    return sortKey(orderBy[i], index < 0 ? expressions.push(key) - 1 : index);
  });
  const names = outputs.map(({ name }) => name);
  const node = project(scope.node, expressions, names);
  return { node: select.distinct ? distinct(node) : node, width: outputs.length, order };
}

function outputNamed(name: Name, outputs: readonly SelectOutput[]): SelectOutput | undefined {
  const matches = matchName(name.text, outputs, (output) => output.name);
  if (matches.length <= 1) return matches[0];
  if (!matches.some((output) => output.expr !== null && output.aliased)) return undefined;
  throw invalid(`Several selected columns are called \`${name.text}\`.`, name.at);
}

function expandItems(items: readonly SelectItem[], rows: Scope, withWindows: (expr: Expr) => Expr): SelectOutput[] {
  const outputs: SelectOutput[] = [];
  for (const item of items) {
    if (item.kind === "star") {
      const { at } = item;
      for (const { name, expression } of starColumns(item.qualifier, rows, at)) {
        outputs.push({ name, at, expr: null, bound: expression });
      }
    } else {
      const { expression: expr, alias } = item;
      const name = alias?.text ?? ownName(expr, rows) ?? `EXPR$${outputs.length}`;
      outputs.push({ name, at: expr.at, expr: withWindows(expr), aliased: alias !== null });
    }
    if (outputs.length > LIMITS.columns) {
      throw new SqlError("sql_limit", `A query has at most ${LIMITS.columns} columns.`, outputs[LIMITS.columns].at);
    }
  }
  return outputs;
}

/** A column keeps the name that it was declared with, in whatever case it is written here. */
function ownName(expr: Expr, rows: Scope): string | undefined {
  if (expr.kind !== "name" && expr.kind !== "field") return undefined;
  const { text } = expr.kind === "field" ? expr.name : expr.path[expr.path.length - 1];
  return matchName(text, rows.visible, (each) => each.name).at(0)?.name ?? text;
}

function starColumns(qualifier: readonly Name[], rows: Scope, at: Position): readonly ScopeColumn[] {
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
