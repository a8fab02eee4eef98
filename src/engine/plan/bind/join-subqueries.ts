import { SqlError, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import type { Expr } from "../../sql/ast.ts";
import { shift } from "../expression.ts";
import type { Block } from "./block.ts";
import { bindExpression } from "./expressions.ts";
import { childrenOf, isSubquery } from "./syntax.ts";

function subqueriesOf(expr: Expr): Expr[] {
  return isSubquery(expr) ? [expr] : childrenOf(expr).flatMap(subqueriesOf);
}

/**
 * An outer join must know its condition when it pads a row, so each subquery in ON is worked out beforehand, as a
 * column of the one side that it refers to.
 */
export function hoistSubqueries(condition: Expr, left: Block, right: Block): Map<Expr, Expression> {
  const bound = subqueriesOf(condition).map((expr) => {
    const failures: SqlError[] = [];
    for (const side of [left, right]) {
      const before = side.relation;
      try {
        return { expr, side, value: bindExpression(expr, side) };
      } catch (error) {
        if (!(error instanceof SqlError)) throw error;
        failures.push(error);
        side.relation = before;
      }
    }
    if (failures[0].message === failures[1].message) throw failures[0];
    throw unsupported("A subquery in the ON of an outer join that refers to both sides", expr.at);
  });
  const width = left.relation.columns.length;
  return new Map(bound.map(({ expr, side, value }) => [expr, side === left ? value : shift(value, width)]));
}
