import { SqlError, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import type { Expr } from "../../sql/ast.ts";
import { shift } from "../expression.ts";
import { bindExpression } from "./expressions.ts";
import type { Scope } from "./scope.ts";
import { childrenOf, isSubquery } from "./syntax.ts";

function subqueriesOf(expr: Expr): Expr[] {
  return isSubquery(expr) ? [expr] : childrenOf(expr).flatMap(subqueriesOf);
}

/**
 * An outer join needs its whole condition to decide whether to pad a row with NULLs, so a subquery in ON cannot be a
 * filter after the join. Each becomes a column of the side that it refers to, which is found by trying both.
 */
export function hoistSubqueries(condition: Expr, left: Scope, right: Scope): Map<Expr, Expression> {
  const bound = subqueriesOf(condition).map((expr) => {
    const failures: SqlError[] = [];
    for (const side of [left, right]) {
      const before = side.node;
      try {
        return { expr, side, value: bindExpression(expr, side) };
      } catch (error) {
        if (!(error instanceof SqlError)) throw error;
        failures.push(error);
        side.node = before;
      }
    }
    if (failures[0].message === failures[1].message) throw failures[0];
    throw unsupported("A subquery in the ON of an outer join that refers to both sides", expr.at);
  });
  return new Map(bound.map(({ expr, side, value }) => [expr, side === left ? value : shift(value, left.width)]));
}
