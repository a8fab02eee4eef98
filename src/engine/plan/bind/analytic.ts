// Calls with OVER. Each becomes an aggregate over a frame, or an expression over such aggregates.

import { invalid, type Position, SqlError, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import type { SortKey } from "../../core/key.ts";
import { LIMITS } from "../../core/limits.ts";
import { BIGINT, DOUBLE } from "../../core/types/sql-type.ts";
import { aggregateFunction } from "../../functions/aggregates/registry.ts";
import { column, columnsOf, constant, constantValue, notDistinct } from "../expression.ts";
import {
  type AggregateCall,
  type AnalyticCall,
  aggregate,
  callField,
  extend,
  join,
  type OverFrame,
  plainCall,
} from "../logical.ts";
import { bindAggregateCall } from "./aggregate-call.ts";
import { bindCount, bindExpression } from "./expressions.ts";
import { bindFrame, RANGE_TO_CURRENT, ROWS_TO_CURRENT, WHOLE_PARTITION } from "./over-frames.ts";
import type { Scope } from "./scope.ts";
import type { CallExpr } from "./syntax.ts";
import { sortKey } from "./syntax.ts";

/** The functions that need OVER. Any aggregate can take it too. */
export const ANALYTIC_ONLY = [
  { name: "ROW_NUMBER", usage: "ROW_NUMBER()", summary: "The row's place in its partition, from 1." },
  { name: "RANK", usage: "RANK()", summary: "1 plus the number of rows that sort before this one." },
  { name: "DENSE_RANK", usage: "DENSE_RANK()", summary: "As RANK, with no gaps after ties." },
  { name: "PERCENT_RANK", usage: "PERCENT_RANK()", summary: "(RANK − 1) ÷ (rows − 1), and 0 for a lone row." },
  { name: "CUME_DIST", usage: "CUME_DIST()", summary: "The share of rows that sort before this one or tie with it." },
  { name: "NTILE", usage: "NTILE(n)", summary: "Which of n even buckets the row is in, from 1." },
  { name: "LAG", usage: "LAG(x[, n[, default]])", summary: "x of the row n places earlier, by default 1." },
  { name: "LEAD", usage: "LEAD(x[, n[, default]])", summary: "x of the row n places later, by default 1." },
] as const;

const COUNT = plainCall("COUNT", [], BIGINT);

/** The calls that share a partition and an order, and so one operator. */
interface OverGroup {
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  /** Its calls aggregate the whole partition, in no order. */
  readonly wholePartition: boolean;
  readonly calls: AnalyticCall[];
  /** The column of its first call, which `addGroup` sets. */
  firstColumn: number;
}

/** An expression that can be built only once every group's `firstColumn` is known. */
type Deferred = () => Expression;

/** Puts a call in its group, and gives the column that will hold its value. */
type AddCall = (call: AggregateCall, frame: OverFrame) => Deferred;

/** Adds the calls' columns to the scope, and records their values in `scope.computed`. */
export function bindAnalytic(exprs: readonly CallExpr[], scope: Scope): void {
  if (exprs.length > LIMITS.columns) {
    throw new SqlError("sql_limit", `A query can have at most ${LIMITS.columns} window functions.`, exprs[0].at);
  }
  const groups = new Map<string, OverGroup>();
  const values = exprs.map((expr) => {
    const { partitionBy = [], orderBy = [] } = expr.over ?? {};
    const partition = scope.materialize(partitionBy.map((key) => bindExpression(key, scope)));
    const sortColumns = scope.materialize(orderBy.map((item) => bindExpression(item.expression, scope)));
    const order = sortColumns.map((index, i) => sortKey(orderBy[i], index));
    return bindOverCall(expr, order, scope, (call, frame) => {
      const needsOrder = order.length > 0 && aggregateFunction(call.name)?.ordered;
      const wholePartition = frame.start === null && frame.end === null && !needsOrder;
      const id = JSON.stringify([partition, wholePartition || order]);
      const group = groups.get(id) ?? { partition, order, wholePartition, calls: [], firstColumn: 0 };
      groups.set(id, group);
      const index = group.calls.push({ ...call, frame }) - 1;
      return () => column(group.firstColumn + index, call.type);
    });
  });
  // A whole-partition group becomes a join, after which no column is a time attribute. So those groups come last.
  const ordered = [...groups.values()].sort((a, b) => Number(a.wholePartition) - Number(b.wholePartition));
  for (const group of ordered) addGroup(group, scope, exprs[0].at);
  for (const [i, expr] of exprs.entries()) scope.computed.set(expr, values[i]());
}

function addGroup(group: OverGroup, scope: Scope, at: Position): void {
  const { partition, order, calls } = group;
  const { node: input, width } = scope;
  if (!group.wholePartition) {
    group.firstColumn = width;
    scope.node = extend(input, { kind: "analytic", partition, order, calls }, calls.map(callField), at);
    return;
  }
  // Rows are joined with their partition's aggregate. A change that leaves the aggregate as it was then touches no
  // other row of the partition.
  const aggregated = aggregate(input, partition, calls);
  const left = columnsOf(input.columns);
  const right = columnsOf(aggregated.columns, width);
  const samePartition = partition.map((key, i) => notDistinct(left[key], right[i]));
  group.firstColumn = width + partition.length;
  scope.node = join("inner", input, aggregated, samePartition);
}

function bindOverCall(expr: CallExpr, order: readonly SortKey[], scope: Scope, add: AddCall): Deferred {
  const { name, args, at } = expr;
  const entry = ANALYTIC_ONLY.find((each) => each.name === name);
  if (entry === undefined) return add(bindAggregateCall(expr, scope), bindFrame(expr, order, scope));
  if (!takesArguments(name, args.length) || expr.distinct || expr.filter || expr.orderBy) {
    throw invalid(`${name} is written ${entry.usage}.`, at);
  }
  const op = (operator: string, ...operands: Expression[]): Expression => scope.typer.call(operator, operands, at);
  const one = constant(1, BIGINT);
  const keys = order.map((key) => columnsOf(scope.node.columns)[key.column]);
  const ranking = (kind: string): Deferred =>
    add({ ...plainCall(kind, keys, BIGINT), keepsNulls: true }, ROWS_TO_CURRENT);
  const ratio = (part: Expression, whole: Expression): Expression => op("/", scope.typer.cast(part, DOUBLE), whole);
  switch (entry.name) {
    case "ROW_NUMBER":
    case "RANK":
    case "DENSE_RANK":
      return ranking(name);
    case "PERCENT_RANK": {
      const rank = ranking("RANK");
      const rows = add(COUNT, WHOLE_PARTITION);
      return () =>
        op("CASE", op(">", rows(), one), ratio(op("-", rank(), one), op("-", rows(), one)), constant(0, DOUBLE));
    }
    case "CUME_DIST": {
      const rowsSoFar = add(COUNT, RANGE_TO_CURRENT);
      const rows = add(COUNT, WHOLE_PARTITION);
      return () => ratio(rowsSoFar(), rows());
    }
    case "NTILE": {
      const buckets = constant(bindCount(args[0], scope, "NTILE"), BIGINT);
      if (constantValue(buckets) === 0) throw invalid("NTILE needs at least one bucket.", at);
      const rowNumber = ranking("ROW_NUMBER");
      const rows = add(COUNT, WHOLE_PARTITION);
      return () => {
        // The first `remainder` buckets hold `size + 1` rows, and the others hold `size`.
        const size = op("/", rows(), buckets);
        const remainder = op("%", rows(), buckets);
        const rowsBefore = op("-", rowNumber(), one);
        const largeSize = op("+", size, one);
        const isInLarge = op("<", rowsBefore, op("*", remainder, largeSize));
        const smallBucket = op("/", op("-", rowsBefore, remainder), op("NULLIF", size, constant(0, BIGINT)));
        return op("+", op("CASE", isInLarge, op("/", rowsBefore, largeSize), smallBucket), one);
      };
    }
    case "LAG":
    case "LEAD":
      return bindLagOrLead(expr, scope, add);
  }
}

function takesArguments(name: string, count: number): boolean {
  if (name === "LAG" || name === "LEAD") return count >= 1 && count <= 3;
  return count === (name === "NTILE" ? 1 : 0);
}

/** LAG and LEAD are LAST_VALUE and FIRST_VALUE over a frame of one row. IGNORE NULLS leaves its far end unbounded. */
function bindLagOrLead({ name, args, nulls, at }: CallExpr, scope: Scope, add: AddCall): Deferred {
  const value = scope.columnOrConstant(bindExpression(args[0], scope));
  const distance = args.length > 1 ? bindCount(args[1], scope, `The offset of ${name}`) : 1;
  const offset = name === "LAG" ? 0 - distance : distance;
  const keepsNulls = nulls !== "IGNORE";
  if (!keepsNulls && distance !== 1) throw unsupported(`${name} with IGNORE NULLS and an offset other than 1`, at);
  const frame: OverFrame = {
    unit: "ROWS",
    start: keepsNulls || offset > 0 ? offset : null,
    end: keepsNulls || offset < 0 ? offset : null,
  };
  const found = add(
    { ...plainCall(offset < 0 ? "LAST_VALUE" : "FIRST_VALUE", [value], value.type), keepsNulls },
    frame,
  );
  if (args.length < 3) return found;
  const fallback = bindExpression(args[2], scope);
  // The default is for a row that does not exist, not for one whose value is NULL, so the frame's rows are counted.
  const rows = add(plainCall("COUNT", keepsNulls ? [] : [value], BIGINT), frame);
  return () => scope.typer.call("CASE", [scope.typer.call("=", [rows(), constant(0, BIGINT)]), fallback, found()], at);
}
