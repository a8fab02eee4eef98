// What every kind of join needs: its condition split into equi-join keys and a residual, and its unique keys.

import type { Expression } from "../../core/expression.ts";
import { allOf, argumentsOf, plainColumn, shift, usedColumns } from "../expression.ts";
import type { JoinType } from "../logical.ts";
import { givesRightColumns, padsLeft, padsRight } from "../logical.ts";
import type { JoinSpec } from "../physical.ts";
import type { Stream, UniqueKey } from "./stream.ts";
import { containsKey } from "./stream.ts";

export type JoinKey = JoinSpec["keys"][number];

/** The number of unique keys could otherwise multiply with each join of a chain. */
const MAX_UNIQUE_KEYS = 8;

/** If one of two operands reads only the left side and the other only the right, each over its own side's columns. */
export function operandsBySide(
  args: readonly Expression[],
  leftWidth: number,
): { left: Expression; right: Expression } | undefined {
  const readsOnly = (expression: Expression, test: (index: number) => boolean): boolean =>
    usedColumns(expression).length > 0 && usedColumns(expression).every(test);
  for (const [left, right] of [args, args.toReversed()]) {
    if (readsOnly(left, (index) => index < leftWidth) && readsOnly(right, (index) => index >= leftWidth)) {
      return { left, right: shift(right, -leftWidth) };
    }
  }
  return undefined;
}

/** `a = b`, or the null-safe `NOT (a IS DISTINCT FROM b)`. */
function asJoinKey(condition: Expression, leftWidth: number): JoinKey | undefined {
  const [negated] = argumentsOf(condition, "NOT") ?? [];
  const args = negated ? argumentsOf(negated, "IS DISTINCT FROM") : argumentsOf(condition, "=");
  const operands = args && operandsBySide(args, leftWidth);
  return operands && { ...operands, nullSafe: negated !== undefined };
}

/** An equality that fails `isUsable` goes in the residual. */
export function joinSpecOf(
  type: JoinType,
  conditions: readonly Expression[],
  leftWidth: number,
  isUsable: (key: JoinKey) => boolean = () => true,
): JoinSpec {
  const keys: JoinKey[] = [];
  const rest: Expression[] = [];
  for (const condition of conditions) {
    const key = asJoinKey(condition, leftWidth);
    if (key && isUsable(key)) keys.push(key);
    else rest.push(condition);
  }
  return { type, keys, residual: rest.length > 0 ? allOf(rest) : null };
}

/** Whether the join equates a whole unique key of this side, so that a row of the other side has at most one match. */
export function joinsOnUniqueKey({ keys }: JoinSpec, side: "left" | "right", input: Stream): boolean {
  const equated = keys.map((key) => plainColumn(key[side]));
  return input.uniqueKeys.some((key) => containsKey(equated, key));
}

export function joinUniqueKeys(spec: JoinSpec, [left, right]: readonly Stream[]): readonly UniqueKey[] {
  const { type } = spec;
  if (!givesRightColumns(type)) return left.uniqueKeys;
  if (type === "full") return [];
  const rightKeys = right.uniqueKeys.map((key) => key.map((index) => index + left.columns.length));
  return [
    ...(!padsLeft(type) && joinsOnUniqueKey(spec, "right", right) ? left.uniqueKeys : []),
    ...(!padsRight(type) && joinsOnUniqueKey(spec, "left", left) ? rightKeys : []),
    ...left.uniqueKeys.flatMap((leftKey) => rightKeys.map((rightKey) => [...leftKey, ...rightKey])),
  ].slice(0, MAX_UNIQUE_KEYS);
}
