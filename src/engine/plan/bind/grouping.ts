// GROUP BY: keys, grouping sets, group windows, and the aggregates over them.

import { invalid, type Position, SqlError } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { LIMITS } from "../../core/limits.ts";
import { BIGINT, INT } from "../../core/types/sql-type.ts";
import type { Expr, Grouping } from "../../sql/ast.ts";
import { column, columnsOf, constant, rawCall, rewriteExpression, sameExpression } from "../expression.ts";
import {
  type AggregateCall,
  aggregate,
  indices,
  type LogicalNode,
  project,
  union,
  WINDOW_COLUMNS,
} from "../logical.ts";
import { bindAggregateCall } from "./aggregate-call.ts";
import { bindExpression } from "./expressions.ts";
import { Scope } from "./scope.ts";
import { type CallExpr, GROUP_WINDOW, isAggregate, WINDOW_BOUND } from "./syntax.ts";
import { assignWindows, bindGroupWindow } from "./windows.ts";

/** A mask is computed as a double, which is exact up to this many bits. */
const MAX_MASK_BITS = 52;

/** Which of a window's columns TUMBLE_START and its like give. */
const WINDOW_COLUMN_OF: Readonly<Record<string, number>> = { START: 0, END: 1, ROWTIME: 2, PROCTIME: 2 };

/** A grouping set, as indices into the list of all distinct keys. */
type KeySet = readonly number[];

/** Resolves an ordinal or alias in GROUP BY. One that names a column of `*` gives a bound expression. */
type KeyResolver = (expr: Expr) => Expr | Expression;

interface GroupKeys {
  readonly keys: readonly Expression[];
  readonly sets: readonly KeySet[];
  /** A group window, such as `TUMBLE(ts, INTERVAL '1' HOUR)`. */
  readonly windowCall: CallExpr | undefined;
}

/**
 * The scope after GROUP BY. Its columns are the keys, a group window's three columns, the aggregates, and with several
 * grouping sets, the set's number. `groupCalls` are the query's calls that need a group, whose values it records.
 */
export function bindGroupBy(
  groupBy: readonly Grouping[],
  groupCalls: readonly CallExpr[],
  rows: Scope,
  resolveKey: KeyResolver,
  at: Position,
): Scope {
  const { keys, sets: writtenSets, windowCall } = bindKeys(groupBy, rows, resolveKey, at);
  const { calls, callIndex } = bindAggregates(groupCalls.filter(isAggregate), rows, keys.length, at);

  const keyColumns = rows.materialize(keys);
  let sets = writtenSets;
  const window = windowCall && bindGroupWindow(windowCall, rows);
  if (window) {
    const [time] = rows.materialize([window.time]);
    const windowColumns = indices(WINDOW_COLUMNS, rows.width);
    rows.node = assignWindows(rows.node, window.shape, time, [...keyColumns], windowCall.at);
    keyColumns.push(...windowColumns);
    sets = sets.map((set) => [...set, ...indices(WINDOW_COLUMNS, keys.length)]);
  }

  const scope = new Scope(rows.context, aggregateSets(rows.node, keyColumns, sets, calls, at), rows.visible, at);
  const outputs = columnsOf(scope.node.columns);
  const keyIndex = (expression: Expression): number => keys.findIndex((key) => sameExpression(key, expression));
  scope.grouped = {
    before: rows,
    overKeys: (expression, where) =>
      rewriteExpression(expression, (part) => {
        if (part.kind !== "constant" && keyIndex(part) >= 0) return outputs[keyIndex(part)];
        if (part.kind !== "column") return undefined;
        const { name } = rows.node.columns[part.index];
        throw invalid(`\`${name}\` is neither in GROUP BY nor inside an aggregate.`, where);
      }),
  };

  const groupValue = (expr: CallExpr): Expression => {
    const index = callIndex.get(expr);
    if (index !== undefined) return outputs[keyColumns.length + index];
    const [, kind, bound] = WINDOW_BOUND.exec(expr.name) ?? [];
    if (kind === undefined) {
      const asked = expr.args.map((arg) => keyIndex(bindExpression(arg, rows)));
      return groupingMask(expr, asked, sets, outputs[keyColumns.length + calls.length]);
    }
    if (JSON.stringify(bindGroupWindow({ ...expr, name: kind }, rows)) !== JSON.stringify(window)) {
      throw invalid(`${expr.name} needs ${kind} with the same arguments in GROUP BY.`, expr.at);
    }
    return outputs[keys.length + WINDOW_COLUMN_OF[bound]];
  };
  for (const expr of groupCalls) scope.computed.set(expr, groupValue(expr));
  return scope;
}

function bindKeys(groupBy: readonly Grouping[], rows: Scope, resolveKey: KeyResolver, at: Position): GroupKeys {
  const keys: Expression[] = [];
  let windowCall: CallExpr | undefined;
  const addKey = (written: Expr): KeySet => {
    const expr = resolveKey(written);
    const isSyntax = "at" in expr;
    if (isSyntax && expr.kind === "call" && GROUP_WINDOW.test(expr.name)) {
      if (windowCall !== undefined) throw invalid("GROUP BY takes one window.", expr.at);
      windowCall = expr;
      return [];
    }
    const key = isSyntax ? bindExpression(expr, rows) : expr;
    const index = keys.findIndex((each) => sameExpression(each, key));
    checkWidth(keys.length, at);
    return [index < 0 ? keys.push(key) - 1 : index];
  };
  const setsOfEach = groupBy.map((grouping) => setsOf(grouping, addKey, at));
  return { keys, sets: product(setsOfEach, at), windowCall };
}

/** Equal aggregates are computed once. `callIndex` says which of `calls` each expression became. */
function bindAggregates(
  exprs: readonly CallExpr[],
  rows: Scope,
  keyCount: number,
  at: Position,
): { calls: AggregateCall[]; callIndex: Map<Expr, number> } {
  const calls: AggregateCall[] = [];
  const known = new Map<string, number>();
  const callIndex = new Map<Expr, number>();
  for (const expr of exprs) {
    const call = bindAggregateCall(expr, rows);
    const digest = JSON.stringify(call);
    const index = known.get(digest) ?? calls.push(call) - 1;
    checkWidth(keyCount + calls.length, at);
    known.set(digest, index);
    callIndex.set(expr, index);
  }
  return { calls, callIndex };
}

/** GROUPING(a, b): a bit for each of the `asked` keys, which is 1 where the row's grouping set leaves that key out. */
function groupingMask(expr: CallExpr, asked: KeySet, sets: readonly KeySet[], setNumber: Expression): Expression {
  if (asked.length === 0 || asked.length > MAX_MASK_BITS || asked.includes(-1)) {
    throw invalid(`${expr.name} takes expressions of GROUP BY.`, expr.at);
  }
  if (sets.length === 1) return constant(0, BIGINT);
  const masks = sets.map((set) => asked.reduce((mask, key) => mask * 2 + Number(!set.includes(key)), 0));
  return rawCall("ITEM", [constant(masks, { kind: "ARRAY", element: BIGINT }), setNumber], BIGINT);
}

function checkWidth(count: number, at: Position): void {
  if (count <= LIMITS.columns) return;
  throw new SqlError("sql_limit", `A query can have at most ${LIMITS.columns} grouping keys and aggregates.`, at);
}

function checkSetCount(count: number, at: Position): void {
  if (count <= LIMITS.groupingSets) return;
  throw new SqlError("sql_limit", `GROUP BY can make at most ${LIMITS.groupingSets} grouping sets.`, at);
}

/** Every union of one set from each choice. */
function product(choices: readonly (readonly KeySet[])[], at: Position): KeySet[] {
  let sets: KeySet[] = [[]];
  for (const choice of choices) {
    checkSetCount(sets.length * choice.length, at);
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

/** Several grouping sets become a union of one aggregate for each, with NULL for the keys that a set leaves out. */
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
