// TUMBLE, HOP, CUMULATE and SESSION, as table functions and in GROUP BY.

import { invalid, type Position, SqlError, unsupported } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import { LIMITS } from "../../core/limits.ts";
import { isTimestamp, TIMESTAMP_3, typeName } from "../../core/types/sql-type.ts";
import type { Expr, TableArgument, TableFunction } from "../../sql/ast.ts";
import { constantValue } from "../expression.ts";
import { extended, indices, type LogicalNode, pick, type WindowShape } from "../logical.ts";
import type { BindContext } from "./binder.ts";
import { Block, findColumn } from "./block.ts";
import { bindExpression } from "./expressions.ts";
import { bindRelation } from "./query.ts";
import type { CallExpr } from "./syntax.ts";

type Kind = WindowShape["kind"];

/** The intervals that each kind takes. OFFSET may be left out. */
const INTERVALS: Readonly<Record<Kind, readonly string[]>> = {
  TUMBLE: ["SIZE", "OFFSET"],
  HOP: ["SLIDE", "SIZE", "OFFSET"],
  CUMULATE: ["STEP", "SIZE", "OFFSET"],
  SESSION: ["GAP"],
};

const BOUNDS = ["window_start", "window_end", "window_time"];

export function windowKind(name: string): Kind | undefined {
  return (Object.keys(INTERVALS) as Kind[]).find((kind) => kind === name.toUpperCase());
}

function millisOf(expr: Expr, context: BindContext): number {
  const bound = bindExpression(expr, Block.ofRow(context.binder, []));
  const value = constantValue(bound);
  if (bound.type.kind === "INTERVAL_MONTH") throw unsupported("A window of months or years", expr.at, "Use days.");
  if (typeof value === "number" && (bound.type.kind === "INTERVAL_SECOND" || bound.type.kind === "TIME")) return value;
  throw invalid("A window takes a constant interval here, such as INTERVAL '5' MINUTE.", expr.at);
}

function shapeOf(
  kind: Kind,
  given: readonly (Expr | undefined)[],
  usage: string,
  context: BindContext,
  at: Position,
): WindowShape {
  const names = INTERVALS[kind];
  if (given.length > names.length || names.some((name, i) => name !== "OFFSET" && given[i] === undefined)) {
    throw invalid(
      `It is written ${kind}(${usage}, ${names.join(", ").toLowerCase().replace(", offset", "[, offset]")}).`,
      at,
    );
  }
  const values = new Map(names.flatMap((name, i) => (given[i] ? [[name, millisOf(given[i], context)] as const] : [])));
  const size = values.get("SIZE") ?? values.get("GAP") ?? 0;
  const slide = values.get("SLIDE") ?? values.get("STEP") ?? size;
  if (size <= 0 || slide <= 0) throw invalid(`The intervals of ${kind} must be longer than zero.`, at);
  if (kind === "CUMULATE" && size % slide !== 0)
    throw invalid("The size of CUMULATE must be a multiple of its step.", at);
  if (size / slide > LIMITS.windowsPerRow) {
    throw new SqlError(
      "sql_limit",
      `A row can be in at most ${LIMITS.windowsPerRow} windows. Use a longer ${names[0].toLowerCase()}.`,
      at,
    );
  }
  return { kind, size, slide, offset: values.get("OFFSET") ?? 0 };
}

export function windowed(
  input: LogicalNode,
  shape: WindowShape,
  time: number,
  partition: readonly number[],
  at: Position,
): LogicalNode {
  const { name, type } = input.columns[time];
  if (!isTimestamp(type) || type.precision > 3) {
    throw invalid(`A window needs a TIMESTAMP(3) or a TIMESTAMP_LTZ(3), but \`${name}\` is ${typeName(type)}.`, at);
  }
  const types = [TIMESTAMP_3, TIMESTAMP_3, { ...type, precision: 3 }];
  const op = {
    kind: "window",
    shape,
    time,
    partition: shape.kind === "SESSION" ? partition : [],
    sliced: false,
  } as const;
  const added = BOUNDS.map((bound, i) => ({ name: bound, type: types[i] }));
  return extended(input, op, added, at);
}

/** Reads the arguments of a window in GROUP BY, or of a function that gives one of its bounds. */
export function groupWindowOf(
  { args, at }: CallExpr,
  kind: string,
  rows: Block,
): { shape: WindowShape; time: Expression } {
  const shape = shapeOf(kind as Kind, args.slice(1), "time", rows.context, at);
  return { shape, time: bindExpression(args[0], rows) };
}

function arranged(args: readonly TableArgument[], labels: readonly string[]): (TableArgument | undefined)[] {
  const result: (TableArgument | undefined)[] = [];
  for (const [i, arg] of args.entries()) {
    const index = arg.label === null ? i : labels.indexOf(arg.label);
    if (index < 0) throw invalid(`There is no argument ${arg.label}. The arguments are ${labels.join(", ")}.`, arg.at);
    if (result[index] !== undefined) throw invalid(`The argument ${labels[index]} is given twice.`, arg.at);
    result[index] = arg;
  }
  return result;
}

export function bindWindowFunction(kind: Kind, call: TableFunction, context: BindContext): LogicalNode {
  const { at } = call.name;
  const [data, time, ...rest] = arranged(call.args, ["DATA", "TIMECOL", ...INTERVALS[kind]]);
  const usage = "TABLE t, DESCRIPTOR(time)";
  const intervals = rest.map((arg) => (arg?.kind === "value" ? arg.expression : undefined));
  const shape = shapeOf(kind, intervals, usage, context, at);
  if (data?.kind !== "table" || time?.kind !== "descriptor" || rest.some((arg) => arg && arg.kind !== "value")) {
    throw invalid(`${kind} takes ${usage} and then intervals.`, at);
  }
  if (data.partitionBy.length > 0 && kind !== "SESSION") throw invalid("Only SESSION takes PARTITION BY.", data.at);
  const input = bindRelation(data.query, context);
  const partition = data.partitionBy.map((name) => findColumn(name, input.columns));
  const relation = windowed(input, shape, findColumn(time.column, input.columns), partition, time.column.at);
  // The bounds of an earlier window give way to the new ones.
  const kept = indices(relation.columns.length).filter((i) => !BOUNDS.includes(input.columns[i]?.name));
  return pick(relation, kept);
}
