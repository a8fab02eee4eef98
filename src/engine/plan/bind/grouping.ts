// GROUP BY: keys, grouping sets, group windows, and the aggregates over them.

import { invalid, type Position, SqlError } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { LIMITS } from "../../core/limits.ts";
import { BIGINT, INT } from "../../core/types/sql-type.ts";
import type { Expr, Grouping } from "../../sql/ast.ts";
import { column, columnsOf, constant, rawCall, rewrite, sameExpression } from "../expression.ts";
import { type AggregateCall, aggregate, indices, type LogicalNode, project, union } from "../logical.ts";
import { bindAggregateCall } from "./aggregate-call.ts";
import { Block } from "./block.ts";
import { bindExpression } from "./expressions.ts";
import { type CallExpr, GROUP_WINDOW, isAggregate, WINDOW_BOUND } from "./syntax.ts";
import { groupWindowOf, windowed } from "./windows.ts";

type KeySet = readonly number[];

/** `keyOf` resolves a key's ordinal or alias. The result's columns are the keys, the aggregates and the set's number. */
export function bindGroups(
  groupBy: readonly Grouping[],
  used: readonly CallExpr[],
  rows: Block,
  keyOf: (expr: Expr) => Expr | Expression,
  at: Position,
): Block {
  const keys: Expression[] = [];
  const windows: CallExpr[] = [];
  const addKey = (written: Expr): KeySet => {
    const expr = keyOf(written);
    if ("at" in expr && expr.kind === "call" && GROUP_WINDOW.test(expr.name)) {
      if (windows.push(expr) > 1) throw invalid("GROUP BY takes one window.", expr.at);
      return [];
    }
    const key = "at" in expr ? bindExpression(expr, rows) : expr;
    const index = keys.findIndex((each) => sameExpression(each, key));
    checkWidth(keys.length, at);
    return [index < 0 ? keys.push(key) - 1 : index];
  };
  const setsOfEach = groupBy.map((grouping) => setsOf(grouping, addKey, at));
  let sets = product(setsOfEach, at);

  const calls: AggregateCall[] = [];
  const known = new Map<string, number>();
  const callIndex = new Map<Expr, number>();
  for (const expr of used.filter(isAggregate)) {
    const call = bindAggregateCall(expr, rows);
    const text = JSON.stringify(call);
    const index = known.get(text) ?? calls.push(call) - 1;
    checkWidth(keys.length + calls.length, at);
    known.set(text, index);
    callIndex.set(expr, index);
  }

  const columns = rows.materialize(keys);
  const window = windows.length > 0 ? groupWindowOf(windows[0], windows[0].name, rows) : null;
  if (window) {
    const [time] = rows.materialize([window.time]);
    columns.push(...indices(3, rows.relation.columns.length));
    rows.relation = windowed(rows.relation, window.shape, time, columns.slice(0, -3), windows[0].at);
    sets = sets.map((set) => [...set, ...indices(3, keys.length)]);
  }

  const block = new Block(rows.context, aggregateSets(rows.relation, columns, sets, calls, at), rows.visible, at);
  const all = columnsOf(block.relation.columns);
  const keyIndex = (expression: Expression): number => keys.findIndex((key) => sameExpression(key, expression));
  block.grouped = {
    before: rows,
    lift: (expression, where) =>
      rewrite(expression, (part) => {
        if (part.kind !== "constant" && keyIndex(part) >= 0) return all[keyIndex(part)];
        if (part.kind !== "column") return undefined;
        const { name } = rows.relation.columns[part.index];
        throw invalid(`\`${name}\` is neither in GROUP BY nor inside an aggregate.`, where);
      }),
  };

  const groupValue = (expr: CallExpr): Expression => {
    const index = callIndex.get(expr);
    if (index !== undefined) return all[columns.length + index];
    const [, kind, bound] = WINDOW_BOUND.exec(expr.name) ?? [];
    if (kind === undefined) {
      const asked = expr.args.map((arg) => keyIndex(bindExpression(arg, rows)));
      if (asked.length === 0 || asked.length > 52 || asked.includes(-1)) {
        throw invalid(`${expr.name} takes expressions of GROUP BY.`, expr.at);
      }
      const masks = sets.map((set) => asked.reduce((mask, key) => mask * 2 + Number(!set.includes(key)), 0));
      const number = all[columns.length + calls.length];
      return sets.length === 1
        ? constant(0, BIGINT)
        : rawCall("ITEM", [constant(masks, { kind: "ARRAY", element: BIGINT }), number], BIGINT);
    }
    if (JSON.stringify(groupWindowOf(expr, kind, rows)) !== JSON.stringify(window)) {
      throw invalid(`${expr.name} needs ${kind} with the same arguments in GROUP BY.`, expr.at);
    }
    return all[keys.length + (bound === "START" ? 0 : bound === "END" ? 1 : 2)];
  };
  for (const expr of used) block.computed.set(expr, groupValue(expr));
  return block;
}

function checkWidth(count: number, at: Position): void {
  if (count <= LIMITS.columns) return;
  throw new SqlError("sql_limit", `A query can have at most ${LIMITS.columns} grouping keys and aggregates.`, at);
}

function checkCount(count: number, at: Position): void {
  if (count <= LIMITS.groupingSets) return;
  throw new SqlError("sql_limit", `GROUP BY can make at most ${LIMITS.groupingSets} grouping sets.`, at);
}

function product(choices: readonly (readonly KeySet[])[], at: Position): KeySet[] {
  let sets: KeySet[] = [[]];
  for (const choice of choices) {
    checkCount(sets.length * choice.length, at);
    sets = sets.flatMap((set) => choice.map((more) => [...new Set([...set, ...more])]));
  }
  return sets;
}

function setsOf(grouping: Grouping, addKey: (expr: Expr) => KeySet, at: Position): KeySet[] {
  if (grouping.kind === "list") return [grouping.expressions.flatMap(addKey)];
  if (grouping.kind === "sets") return grouping.sets.flatMap((each) => setsOf(each, addKey, at));
  const lists = grouping.lists.map((list) => list.flatMap(addKey));
  if (grouping.kind === "rollup")
    return indices(lists.length + 1).map((dropped) => lists.slice(0, lists.length - dropped).flat());
  const choices = lists.map((list) => [list, []]);
  return product(choices, at);
}

function aggregateSets(
  input: LogicalNode,
  columns: KeySet,
  sets: readonly KeySet[],
  calls: readonly AggregateCall[],
  at: Position,
): LogicalNode {
  if (sets.length === 1) return { ...aggregate(input, columns, calls), at };
  const parts = sets.map((set, number) => {
    const keys = set.map((key) => columns[key]);
    const part = { ...aggregate(input, keys, calls), at };
    const outputs = columns.map((index, key) => {
      const { type } = input.columns[index];
      return set.includes(key) ? column(set.indexOf(key), type) : constant(null, type);
    });
    return project(part, [...outputs, ...columnsOf(part.columns).slice(set.length), constant(number + 1, INT)]);
  });
  return union(parts);
}
