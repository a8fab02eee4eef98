// The frame of an OVER call, as offsets from the current row.

import { invalid, unsupported } from "../../core/errors.ts";
import type { SortKey } from "../../core/key.ts";
import { DAY_MS, ticksPerMilli } from "../../core/types/calendar.ts";
import { asDecimal } from "../../core/types/coercion.ts";
import type { SqlType } from "../../core/types/sql-type.ts";
import { isFloating, isNumeric, isTimestamp, typeName } from "../../core/types/sql-type.ts";
import type { Expr, FrameBound } from "../../sql/ast.ts";
import { constantValue } from "../expression.ts";
import type { OverFrame } from "../logical.ts";
import { bindCount, bindExpression } from "./expressions.ts";
import type { Scope } from "./scope.ts";
import type { CallExpr } from "./syntax.ts";

export const ROWS_TO_CURRENT: OverFrame = { unit: "ROWS", start: null, end: 0 };
/** This includes the rows that tie with the current one. */
export const RANGE_TO_CURRENT: OverFrame = { unit: "RANGE", start: null, end: 0 };
export const WHOLE_PARTITION: OverFrame = { unit: "RANGE", start: null, end: null };

export function bindFrame({ over, at }: CallExpr, order: readonly SortKey[], scope: Scope): OverFrame {
  if (!over?.frame) return order.length > 0 ? RANGE_TO_CURRENT : WHOLE_PARTITION;
  const { unit } = over.frame;
  const offsetOf = (bound: FrameBound): number | null => {
    if (!("distance" in bound)) return bound.kind === "currentRow" ? 0 : null;
    if (unit === "RANGE" && order.length !== 1)
      throw invalid("RANGE with a distance needs exactly one ORDER BY key.", at);
    const size =
      unit === "ROWS"
        ? bindCount(bound.distance, scope, "ROWS")
        : rangeDistance(bound.distance, scope.node.columns[order[0].column].type, scope);
    // `-size` would give -0 for a distance of 0.
    return bound.kind === "preceding" ? 0 - size : size;
  };
  return { unit, start: offsetOf(over.frame.start), end: offsetOf(over.frame.end) };
}

/** The distance, in the unit in which values of the sort key's type are stored. */
function rangeDistance(expr: Expr, key: SqlType, scope: Scope): number {
  const bound = bindExpression(expr, scope);
  const size = Number(constantValue(bound) ?? Number.NaN);
  if (!(size >= 0)) throw invalid("RANGE takes a constant distance that is not negative.", expr.at);
  if (isNumeric(bound.type) && isNumeric(key)) {
    const scale = (type: SqlType): number => (isFloating(type) ? 0 : asDecimal(type).scale);
    const digits = scale(key) - scale(bound.type);
    return digits >= 0 ? size * 10 ** digits : size / 10 ** -digits;
  }
  if (bound.type.kind === "INTERVAL_SECOND") {
    if (isTimestamp(key)) return size * ticksPerMilli(key.precision);
    if (key.kind === "DATE") return size / DAY_MS;
    if (key.kind === "TIME") return size;
  }
  throw unsupported(`RANGE over ${typeName(key)} with a distance of ${typeName(bound.type)}`, expr.at);
}
