// The WINDOW clause, whose named windows are inlined before an expression is bound.

import { invalid } from "../../core/errors.ts";
import { matchName, suggest } from "../../core/names.ts";
import type { Expr, Select, Window } from "../../sql/ast.ts";

export function expandWindows(expr: Expr, named: Select["windows"]): Expr {
  if (expr.kind === "quantified") return { ...expr, left: expandWindows(expr.left, named) };
  if (expr.kind === "field") return { ...expr, of: expandWindows(expr.of, named) };
  if (expr.kind !== "call") return expr;
  return {
    ...expr,
    args: expr.args.map((arg) => expandWindows(arg, named)),
    over: expr.over && withBase(expr.over, named),
  };
}

function withBase(window: Window, named: Select["windows"]): Window {
  if (window.base === null) return window;
  const { text, at } = window.base;
  const found = matchName(text, named, (each) => each.name.text).at(0);
  const names = named.map((each) => each.name.text);
  if (found === undefined) throw invalid(`There is no window \`${text}\`.${suggest(text, names)}`, at);
  const base = withBase(found.window, named.slice(0, named.indexOf(found)));
  if (window.partitionBy.length > 0 || (window.orderBy.length > 0 && base.orderBy.length > 0)) {
    throw invalid(`A window that builds on \`${text}\` cannot replace its PARTITION BY or ORDER BY.`, at);
  }
  return { ...base, orderBy: [...base.orderBy, ...window.orderBy], frame: window.frame ?? base.frame };
}
