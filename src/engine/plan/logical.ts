// The relational plan: what a query means, before any operator is chosen. A relation may be shared, so it is a DAG.
import type { Position } from "../core/errors.ts";
import type { Expression } from "../core/expression.ts";
import type { SortKey } from "../core/key.ts";
import type { Schema } from "../core/schema.ts";
import type { FieldPath } from "../core/segment/columns.ts";
import { BOOLEAN, type Field, type SqlType } from "../core/types/sql-type.ts";
import { allOf, columnsOf } from "./expression.ts";

export interface LogicalNode {
  readonly op: LogicalOperation;
  readonly inputs: readonly LogicalNode[];
  readonly columns: readonly Field[];
  /** Where to report a fault that shows only once time attributes and changelog modes are known. */
  readonly at?: Position;
}

/** The last three give left rows only: those with a match, those without, and all with a column that says which. */
export type JoinType = "inner" | "left" | "right" | "full" | "semi" | "anti" | "mark";

/** Each expression is a column or a constant. */
export interface AggregateCall {
  readonly name: string;
  readonly args: readonly Expression[];
  readonly type: SqlType;
  readonly distinct: boolean;
  readonly keepsNulls: boolean;
  readonly filter: Expression | null;
  readonly order: readonly SortKey[];
}

/** Offsets from the current row, negative before it, and null for unbounded. */
export interface OverFrame {
  readonly unit: "ROWS" | "RANGE";
  readonly start: number | null;
  readonly end: number | null;
}

export interface AnalyticCall extends AggregateCall {
  readonly frame: OverFrame;
}

/** `slide` is HOP's slide and CUMULATE's step, and `size` is SESSION's gap. All are milliseconds. */
export interface WindowShape {
  readonly kind: "TUMBLE" | "HOP" | "CUMULATE" | "SESSION";
  readonly size: number;
  readonly slide: number;
  readonly offset: number;
}

export type Ranking = "ROW_NUMBER" | "RANK" | "DENSE_RANK";

/** An op that adds columns puts them after those of its input. */
export type LogicalOperation =
  | {
      readonly kind: "scan";
      readonly name: string;
      readonly isTable: boolean;
      readonly schema: Schema;
      readonly fields: readonly FieldPath[];
    }
  | { readonly kind: "values"; readonly rows: readonly string[] }
  | { readonly kind: "project"; readonly expressions: readonly Expression[] }
  | { readonly kind: "filter"; readonly condition: Expression }
  | { readonly kind: "join"; readonly type: JoinType; readonly condition: Expression }
  | LogicalAggregate
  | { readonly kind: "union" }
  | { readonly kind: "setOperation"; readonly op: "INTERSECT" | "EXCEPT"; readonly all: boolean }
  | LogicalOver
  | LogicalTopN
  | LogicalUnnest
  | LogicalWindow
  | LogicalTemporalJoin;

/** Gives the keys, then the calls. With `slices`, its input has the slices of such windows, which it merges. */
export interface LogicalAggregate {
  readonly kind: "aggregate";
  readonly keys: readonly number[];
  readonly calls: readonly AggregateCall[];
  readonly slices: WindowShape | null;
}

export interface LogicalOver {
  readonly kind: "analytic";
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  readonly calls: readonly AnalyticCall[];
}

/** Keeps the rows ranked above `offset` and up to `last`. When `numbered`, it adds a column that breaks ties as it did. */
export interface LogicalTopN {
  readonly kind: "topN";
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  readonly ranking: Ranking;
  readonly offset: number;
  readonly last: number | null;
  readonly numbered: boolean;
}

export interface LogicalUnnest {
  readonly kind: "unnest";
  readonly collection: Expression;
  readonly ordinality: boolean;
  /** The condition of a LEFT JOIN, or null for an inner one. */
  readonly outerOn: Expression | null;
}

/** Adds window_start, window_end and window_time. When `sliced`, each row comes once, with the bounds of its slice. */
export interface LogicalWindow {
  readonly kind: "window";
  readonly shape: WindowShape;
  readonly time: number;
  readonly partition: readonly number[];
  readonly sliced: boolean;
}

export interface LogicalTemporalJoin {
  readonly kind: "temporalJoin";
  readonly type: "inner" | "left";
  readonly condition: Expression;
  readonly time: number;
  /** A temporal function names the right side's time and key. A versioned table has its own. */
  readonly versions: { readonly time: number; readonly key: readonly number[] } | null;
}

export function indices(count: number, from = 0): number[] {
  return Array.from({ length: count }, (_, i) => from + i);
}

/** One row with no columns. */
export const UNIT: LogicalNode = { op: { kind: "values", rows: ["[]"] }, inputs: [], columns: [] };

export function project(
  input: LogicalNode,
  expressions: readonly Expression[],
  names?: readonly string[],
): LogicalNode {
  const columns = expressions.map((expression, i) => ({
    name: names?.[i] ?? (expression.kind === "column" ? input.columns[expression.index].name : `$${i}`),
    type: expression.type,
  }));
  return { op: { kind: "project", expressions }, inputs: [input], columns };
}

export function pick(input: LogicalNode, chosen: readonly number[]): LogicalNode {
  const all = columnsOf(input.columns);
  return project(
    input,
    chosen.map((index) => all[index]),
  );
}

export function filter(input: LogicalNode, conditions: readonly Expression[]): LogicalNode {
  if (conditions.length === 0) return input;
  return { op: { kind: "filter", condition: allOf(conditions) }, inputs: [input], columns: input.columns };
}

export function givesRightColumns(type: JoinType): boolean {
  return type !== "semi" && type !== "anti" && type !== "mark";
}

/** Conditions see the left columns, then the right ones. */
export function join(
  type: JoinType,
  left: LogicalNode,
  right: LogicalNode,
  conditions: readonly Expression[],
): LogicalNode {
  const added = givesRightColumns(type) ? right.columns : type === "mark" ? [{ name: "$found", type: BOOLEAN }] : [];
  const op: LogicalOperation = { kind: "join", type, condition: allOf(conditions) };
  return { op, inputs: [left, right], columns: [...left.columns, ...added] };
}

export function callField({ name, type }: AggregateCall): Field {
  return { name: name.toLowerCase(), type };
}

export function aggregate(input: LogicalNode, keys: readonly number[], calls: readonly AggregateCall[]): LogicalNode {
  const columns = [...keys.map((key) => input.columns[key]), ...calls.map(callField)];
  return { op: { kind: "aggregate", keys, calls, slices: null }, inputs: [input], columns };
}

export function distinct(input: LogicalNode): LogicalNode {
  return aggregate(input, indices(input.columns.length), []);
}

export function plainCall(name: string, args: readonly Expression[], type: SqlType): AggregateCall {
  return { name, args, type, distinct: false, keepsNulls: false, filter: null, order: [] };
}

export function union(inputs: readonly LogicalNode[]): LogicalNode {
  return inputs.length === 1 ? inputs[0] : { op: { kind: "union" }, inputs, columns: inputs[0].columns };
}

export function extended(
  input: LogicalNode,
  op: LogicalOperation,
  added: readonly Field[],
  at?: Position,
): LogicalNode {
  return { op, inputs: [input], columns: [...input.columns, ...added], at };
}

/** Each node once, inputs first. */
export function walk<Node extends { readonly inputs: readonly Node[] }>(
  root: Node,
  found = new Set<Node>(),
): Set<Node> {
  if (found.has(root)) return found;
  for (const input of root.inputs) walk(input, found);
  return found.add(root);
}

/** Rewrites from the bottom up, each relation once. `step` is given it with its inputs rewritten. */
export function transform(root: LogicalNode, step: (relation: LogicalNode) => LogicalNode): LogicalNode {
  const done = new Map<LogicalNode, LogicalNode>();
  const result = (relation: LogicalNode): LogicalNode => done.get(relation) ?? relation;
  for (const relation of walk(root)) done.set(relation, step({ ...relation, inputs: relation.inputs.map(result) }));
  return result(root);
}

export function sharedRelations(root: LogicalNode): Set<LogicalNode> {
  const [seen, shared] = [new Set<LogicalNode>(), new Set<LogicalNode>()];
  for (const relation of walk(root)) for (const input of relation.inputs) (seen.has(input) ? shared : seen).add(input);
  return shared;
}
