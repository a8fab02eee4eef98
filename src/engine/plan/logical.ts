// The logical plan: what a query means, before any operator is chosen. Several nodes may read one, so it is a DAG.
// Many of these operations are stored as part of the physical plan, so their field names must not change.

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
  /** The place in the SQL, for errors that only lowering finds, such as a missing time attribute. */
  readonly at?: Position;
}

/**
 * `semi` gives the left rows that have a match, and `anti` those that have none. `mark` gives every left row, with one
 * more column that says whether it has a match.
 */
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

/** An operation that adds columns puts them after those of its input. */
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

/** Its columns are the keys and then the calls. */
export interface LogicalAggregate {
  readonly kind: "aggregate";
  readonly keys: readonly number[];
  readonly calls: readonly AggregateCall[];
  /** Set when the input's rows are assigned to slices, which the aggregate merges into windows of this shape. */
  readonly slices: WindowShape | null;
}

/** The OVER calls that share a PARTITION BY and an ORDER BY. It adds a column for each. */
export interface LogicalOver {
  readonly kind: "analytic";
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  readonly calls: readonly AnalyticCall[];
}

/** Keeps the rows whose rank is from `offset + 1` to `last`. It does not add the rank. */
export interface LogicalTopN {
  readonly kind: "topN";
  readonly partition: readonly number[];
  readonly order: readonly SortKey[];
  readonly ranking: Ranking;
  readonly offset: number;
  readonly last: number | null;
  /** Adds an arrival number, so that a ROW_NUMBER above this node can break ties in the same way. */
  readonly numbered: boolean;
}

export interface LogicalUnnest {
  readonly kind: "unnest";
  readonly collection: Expression;
  readonly ordinality: boolean;
  /** The condition of a LEFT JOIN, or null for an inner one. */
  readonly outerOn: Expression | null;
}

/** A window table function. It adds window_start, window_end and window_time. */
export interface LogicalWindow {
  readonly kind: "window";
  readonly shape: WindowShape;
  readonly time: number;
  readonly partition: readonly number[];
  /** Each row comes once, with the bounds of its slice, instead of once for each window that it is in. */
  readonly sliced: boolean;
}

/** The number of columns that a `LogicalWindow` adds. */
export const WINDOW_COLUMNS = 3;

export interface LogicalTemporalJoin {
  readonly kind: "temporalJoin";
  readonly type: "inner" | "left";
  readonly condition: Expression;
  /** The left column in FOR SYSTEM_TIME AS OF. */
  readonly time: number;
  /** A temporal function names the right side's time and key. A versioned table has its own. */
  readonly versions: { readonly time: number; readonly key: readonly number[] } | null;
}

export type LogicalOperationOf<Kind extends LogicalOperation["kind"]> = Extract<LogicalOperation, { kind: Kind }>;

export function indices(count: number, from = 0): number[] {
  return Array.from({ length: count }, (_, i) => from + i);
}

/** One row with no columns. */
export const ONE_ROW: LogicalNode = { op: { kind: "values", rows: ["[]"] }, inputs: [], columns: [] };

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

/** A projection that only chooses and reorders columns. */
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

/** Whether an unmatched right row comes out, with NULL in the left columns. */
export function padsLeft(type: JoinType): boolean {
  return type === "right" || type === "full";
}

export function padsRight(type: JoinType): boolean {
  return type === "left" || type === "full";
}

/** Conditions see the left columns, then the right ones. */
export function join(
  type: JoinType,
  left: LogicalNode,
  right: LogicalNode,
  conditions: readonly Expression[],
): LogicalNode {
  const op: LogicalOperation = { kind: "join", type, condition: allOf(conditions) };
  return { op, inputs: [left, right], columns: [...left.columns, ...columnsAddedByJoin(type, right)] };
}

export function columnsAddedByJoin(type: JoinType, right: LogicalNode): readonly Field[] {
  if (givesRightColumns(type)) return right.columns;
  return type === "mark" ? [{ name: "$found", type: BOOLEAN }] : [];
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

/** An aggregate call with no DISTINCT, FILTER or ORDER BY. */
export function plainCall(name: string, args: readonly Expression[], type: SqlType): AggregateCall {
  return { name, args, type, distinct: false, keepsNulls: false, filter: null, order: [] };
}

export function union(inputs: readonly LogicalNode[]): LogicalNode {
  return inputs.length === 1 ? inputs[0] : { op: { kind: "union" }, inputs, columns: inputs[0].columns };
}

/** A node that passes on its input's columns, and adds others after them. */
export function extend(input: LogicalNode, op: LogicalOperation, added: readonly Field[], at?: Position): LogicalNode {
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

/** Rewrites from the bottom up, each node once. `rule` gets a node whose inputs are already rewritten. */
export function transform(root: LogicalNode, rule: (node: LogicalNode) => LogicalNode): LogicalNode {
  const done = new Map<LogicalNode, LogicalNode>();
  const result = (node: LogicalNode): LogicalNode => done.get(node) ?? node;
  for (const node of walk(root)) done.set(node, rule({ ...node, inputs: node.inputs.map(result) }));
  return result(root);
}

/** The nodes that are an input more than once. */
export function sharedNodes(root: LogicalNode): Set<LogicalNode> {
  const seen = new Set<LogicalNode>();
  const shared = new Set<LogicalNode>();
  for (const node of walk(root)) {
    for (const input of node.inputs) {
      if (seen.has(input)) shared.add(input);
      seen.add(input);
    }
  }
  return shared;
}
