import { invalid, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { typeName } from "../../core/types/sql-type.ts";
import { aggregateFunction } from "../../functions/aggregates/registry.ts";
import { scalarFunction } from "../../functions/registry.ts";
import { constant, constantValue, partsOf, rawCall } from "../expression.ts";
import type { AggregateCall } from "../logical.ts";
import type { Block } from "./block.ts";
import { bindCondition, bindExpression, unknownFunction } from "./expressions.ts";
import { sortKey } from "./query.ts";
import type { CallExpr } from "./syntax.ts";

/** What the call reads becomes columns of the block. */
export function bindAggregateCall(expr: CallExpr, block: Block): AggregateCall {
  const { name, at } = expr;
  const definition = aggregateFunction(name);
  if (definition === undefined && scalarFunction(name) === undefined) throw unknownFunction(expr);
  if (definition === undefined)
    throw invalid(`${name} is neither an aggregate nor a window function, so it takes no OVER.`, at);
  const filter = expr.filter ? block.simple(bindCondition(expr.filter, block, "FILTER")) : null;
  // What would fail for a row that the filter leaves out is not computed for it.
  const guarded = (value: Expression): Expression =>
    filter && value.kind === "call" ? rawCall("CASE", [filter, value, constant(null, value.type)], value.type) : value;
  const written = expr.args.map((arg) => bindExpression(arg, block));
  const args = written.map(guarded);
  const kinds = written.flatMap((arg) => partsOf(arg).map((part) => part.kind));
  if (!expr.over && kinds.includes("outer") && !kinds.includes("column")) {
    throw unsupported("An aggregate in a subquery that reads only columns of the outer query", at);
  }
  const type = definition.resolve(args.map((arg) => ({ type: arg.type, constant: constantValue(arg) })));
  if (type === undefined) {
    throw invalid(
      `\`${name}\` cannot take (${args.map((arg) => typeName(arg.type)).join(", ")}). It is written ${definition.usage}.`,
      at,
    );
  }
  if (expr.nulls && definition.keepsNulls === undefined) throw invalid(`${name} takes no ${expr.nulls} NULLS.`, at);
  const orderBy = definition.ordered ? (expr.orderBy ?? []) : [];
  const sorted = block.materialize(orderBy.map((item) => guarded(bindExpression(item.expression, block))));
  if (expr.distinct && sorted.length > 0 && sorted.some((index) => index !== block.materialize(args)[0])) {
    throw invalid(`With DISTINCT, ${name} can be ordered only by its argument.`, at);
  }
  const simple = args.map((arg) => block.simple(arg));
  const [first] = simple;
  return {
    name: definition.name,
    args: simple,
    type,
    distinct: expr.distinct === true,
    keepsNulls: expr.nulls ? expr.nulls === "RESPECT" : definition.keepsNulls === true,
    filter,
    order: sorted.map((index, i) =>
      sortKey(orderBy[i], expr.distinct && first.kind === "column" ? first.index : index),
    ),
  };
}
