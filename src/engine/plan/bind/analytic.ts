// Window functions. Each is an aggregate over a frame, or an expression over such aggregates.

import { invalid, type Position, SqlError, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import type { SortKey } from "../../core/key.ts";
import { LIMITS } from "../../core/limits.ts";
import { matchName, suggest } from "../../core/names.ts";
import { DAY_MS, ticksPerMilli } from "../../core/types/calendar.ts";
import { asDecimal } from "../../core/types/coercion.ts";
import {
  BIGINT,
  DOUBLE,
  isFloating,
  isNumeric,
  isTimestamp,
  type SqlType,
  typeName,
} from "../../core/types/sql-type.ts";
import { aggregateFunction } from "../../functions/aggregates/registry.ts";
import type { Expr, FrameBound, Select, Window } from "../../sql/ast.ts";
import { column, columnsOf, constant, constantValue, notDistinct } from "../expression.ts";
import {
  type AggregateCall,
  type AnalyticCall,
  aggregate,
  callField,
  extended,
  join,
  type OverFrame,
  plainCall,
} from "../logical.ts";
import { bindAggregateCall } from "./aggregate-call.ts";
import type { Block } from "./block.ts";
import { bindCount, bindExpression } from "./expressions.ts";
import { sortKey } from "./query.ts";
import type { CallExpr } from "./syntax.ts";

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

const SO_FAR: OverFrame = { unit: "ROWS", start: null, end: 0 };
const WHOLE: OverFrame = { unit: "RANGE", start: null, end: null };
const COUNT = plainCall("COUNT", [], BIGINT);

/** Writes out the windows that are used by name. */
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

/** The calls that share a partition and an order, and so one operator. */
interface Group {
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  /** Its calls see the whole partition, in no order. */
  readonly whole: boolean;
  readonly calls: AnalyticCall[];
  first: number;
}

/** An expression that can be built only once the groups' columns have their places. */
type Deferred = () => Expression;

export function bindAnalytic(exprs: readonly CallExpr[], block: Block): void {
  if (exprs.length > LIMITS.columns) {
    throw new SqlError("sql_limit", `A query can have at most ${LIMITS.columns} window functions.`, exprs[0].at);
  }
  const groups = new Map<string, Group>();
  const values = exprs.map((expr) => {
    const { partitionBy = [], orderBy = [] } = expr.over ?? {};
    const partition = block.materialize(partitionBy.map((key) => bindExpression(key, block)));
    const sorted = block.materialize(orderBy.map((item) => bindExpression(item.expression, block)));
    const order = sorted.map((index, i) => sortKey(orderBy[i], index));
    return bindCall(expr, order, block, (call, frame) => {
      const whole =
        frame.start === null && frame.end === null && (order.length === 0 || !aggregateFunction(call.name)?.ordered);
      const id = JSON.stringify([partition, whole || order]);
      const group = groups.get(id) ?? { partition, order, whole, calls: [], first: 0 };
      groups.set(id, group);
      const index = group.calls.push({ ...call, frame }) - 1;
      return () => column(group.first + index, call.type);
    });
  });
  // A join ends a time attribute, so groups that need one come last.
  for (const group of [...groups.values()].sort((a, b) => Number(a.whole) - Number(b.whole)))
    addGroup(group, block, exprs[0].at);
  for (const [i, expr] of exprs.entries()) block.computed.set(expr, values[i]());
}

function addGroup(group: Group, block: Block, at: Position): void {
  const { partition, order, calls } = group;
  const input = block.relation;
  group.first = input.columns.length + (group.whole ? partition.length : 0);
  if (group.whole) {
    // A change that leaves the aggregate as it is then costs nothing for the partition's other rows.
    const totals = aggregate(input, partition, calls);
    const [own, theirs] = [columnsOf(input.columns), columnsOf(totals.columns, input.columns.length)];
    const samePartition = partition.map((key, i) => notDistinct(own[key], theirs[i]));
    block.relation = join("inner", input, totals, samePartition);
  } else {
    block.relation = extended(input, { kind: "analytic", partition, order, calls }, calls.map(callField), at);
  }
}

type AddCall = (call: AggregateCall, frame: OverFrame) => Deferred;

function bindCall(expr: CallExpr, order: readonly SortKey[], block: Block, add: AddCall): Deferred {
  const { name, args, at } = expr;
  const own = ANALYTIC_ONLY.find((entry) => entry.name === name);
  if (own === undefined) return add(bindAggregateCall(expr, block), bindFrame(expr, order, block));
  const shifts = own.name === "LAG" || own.name === "LEAD";
  const fits = shifts ? args.length >= 1 && args.length <= 3 : args.length === Number(name === "NTILE");
  if (!fits || expr.distinct || expr.filter || expr.orderBy) throw invalid(`${name} is written ${own.usage}.`, at);
  const op = (operator: string, ...operands: Expression[]): Expression => block.typer.call(operator, operands, at);
  const one = constant(1, BIGINT);
  const keys = order.map((key) => columnsOf(block.relation.columns)[key.column]);
  const rank = (kind: string): Deferred => add({ ...plainCall(kind, keys, BIGINT), keepsNulls: true }, SO_FAR);
  const share = (part: Expression, whole: Expression): Expression => op("/", block.typer.cast(part, DOUBLE), whole);
  switch (own.name) {
    case "ROW_NUMBER":
    case "RANK":
    case "DENSE_RANK":
      return rank(name);
    case "PERCENT_RANK": {
      const [place, rows] = [rank("RANK"), add(COUNT, WHOLE)];
      return () =>
        op("CASE", op(">", rows(), one), share(op("-", place(), one), op("-", rows(), one)), constant(0, DOUBLE));
    }
    case "CUME_DIST": {
      const [upTo, rows] = [add(COUNT, { ...SO_FAR, unit: "RANGE" }), add(COUNT, WHOLE)];
      return () => share(upTo(), rows());
    }
    case "NTILE": {
      const buckets = constant(bindCount(args[0], block, "NTILE"), BIGINT);
      if (constantValue(buckets) === 0) throw invalid("NTILE needs at least one bucket.", at);
      const [place, rows] = [rank("ROW_NUMBER"), add(COUNT, WHOLE)];
      return () => {
        // The first `spare` buckets hold one row more.
        const [size, spare, before] = [op("/", rows(), buckets), op("%", rows(), buckets), op("-", place(), one)];
        const inLarger = op("<", before, op("*", spare, op("+", size, one)));
        const smaller = op("/", op("-", before, spare), op("NULLIF", size, constant(0, BIGINT)));
        return op("+", op("CASE", inLarger, op("/", before, op("+", size, one)), smaller), one);
      };
    }
    case "LAG":
    case "LEAD":
      return bindShift(expr, block, add);
  }
}

function bindShift({ name, args, nulls, at }: CallExpr, block: Block, add: AddCall): Deferred {
  const value = block.simple(bindExpression(args[0], block));
  const distance = args.length > 1 ? bindCount(args[1], block, `The offset of ${name}`) : 1;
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
  const fallback = bindExpression(args[2], block);
  const rows = add(plainCall("COUNT", keepsNulls ? [] : [value], BIGINT), frame);
  return () => block.typer.call("CASE", [block.typer.call("=", [rows(), constant(0, BIGINT)]), fallback, found()], at);
}

function bindFrame({ over, at }: CallExpr, order: readonly SortKey[], block: Block): OverFrame {
  if (!over?.frame) return order.length > 0 ? { ...SO_FAR, unit: "RANGE" } : WHOLE;
  const { unit } = over.frame;
  const offsetOf = (bound: FrameBound): number | null => {
    if (!("distance" in bound)) return bound.kind === "currentRow" ? 0 : null;
    if (unit === "RANGE" && order.length !== 1)
      throw invalid("RANGE with a distance needs exactly one ORDER BY key.", at);
    const size =
      unit === "ROWS"
        ? bindCount(bound.distance, block, "ROWS")
        : rangeDistance(bound.distance, block.relation.columns[order[0].column].type, block);
    return bound.kind === "preceding" ? 0 - size : size;
  };
  return { unit, start: offsetOf(over.frame.start), end: offsetOf(over.frame.end) };
}

/** In the unit that values of the key's type are stored in. */
function rangeDistance(expr: Expr, key: SqlType, block: Block): number {
  const bound = bindExpression(expr, block);
  const size = Number(constantValue(bound) ?? Number.NaN);
  if (!(size >= 0)) throw invalid("RANGE takes a constant distance that is not negative.", expr.at);
  if (isNumeric(bound.type) && isNumeric(key)) {
    const scale = (type: SqlType): number => (isFloating(type) ? 0 : asDecimal(type).scale);
    const digits = scale(key) - scale(bound.type);
    return digits >= 0 ? size * 10 ** digits : size / 10 ** -digits;
  }
  if (bound.type.kind === "INTERVAL_SECOND") {
    if (isTimestamp(key)) return size * ticksPerMilli(key.precision);
    if (key.kind === "DATE" || key.kind === "TIME") return key.kind === "DATE" ? size / DAY_MS : size;
  }
  throw unsupported(`RANGE over ${typeName(key)} with a distance of ${typeName(bound.type)}`, expr.at);
}
