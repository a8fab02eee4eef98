// Column pruning: drops the columns that nothing reads, so that they are neither decoded nor stored. One pass from the
// root finds the columns that are wanted of each node, and one from the leaves rebuilds the nodes.

import { pack, unpack } from "../../core/pack.ts";
import type { Row } from "../../core/types/value.ts";
import { givesRightColumns, indices, type LogicalNode, type LogicalOperation, pick, walk } from "../logical.ts";
import { mapReferences, referencedColumns } from "../references.ts";

interface Pruned {
  readonly node: LogicalNode;
  /** The columns of the original node that `node` still has, in order. */
  readonly kept: readonly number[];
}

function sortedSet(columns: Iterable<number>): number[] {
  return [...new Set(columns)].sort((a, b) => a - b);
}

/** Drops the expressions and calls of unwanted columns. `produced` lists the columns that the operation still makes. */
function trim(
  { op, inputs, columns }: LogicalNode,
  wanted: readonly number[],
): { op: LogicalOperation; produced: readonly number[] } {
  const width = inputs[0]?.columns.length ?? 0;
  switch (op.kind) {
    case "scan":
      return { op: { ...op, fields: wanted.map((index) => op.fields[index]) }, produced: wanted };
    case "values": {
      const rows = op.rows.map((text) => unpack(text) as Row).map((row) => pack(wanted.map((index) => row[index])));
      return { op: { ...op, rows }, produced: wanted };
    }
    case "project":
      return { op: { ...op, expressions: wanted.map((index) => op.expressions[index]) }, produced: wanted };
    case "aggregate": {
      const produced = sortedSet([...indices(op.keys.length), ...wanted]);
      return { op: { ...op, calls: op.calls.filter((_, i) => produced.includes(op.keys.length + i)) }, produced };
    }
    case "analytic": {
      const calls = op.calls.filter((_, i) => wanted.includes(width + i));
      const produced = wanted.filter((index) => index >= width);
      return { op: calls.length > 0 ? { ...op, calls } : { ...op, partition: [], order: [], calls }, produced };
    }
    case "topN": {
      const numbered = wanted.includes(width);
      return { op: { ...op, numbered }, produced: numbered ? [width] : [] };
    }
    case "union":
      return { op, produced: wanted };
    case "setOperation":
      return { op, produced: indices(columns.length) };
    case "join":
      return { op, produced: op.type === "mark" ? [width] : [] };
    case "temporalJoin":
    case "filter":
      return { op, produced: [] };
    case "unnest":
    case "window":
      return { op, produced: indices(columns.length - width, width) };
  }
}

/** How many of the node's first columns are its inputs' columns, passed on unchanged. */
function passedThroughCount({ op, inputs, columns }: LogicalNode): number {
  if (op.kind === "temporalJoin" || (op.kind === "join" && givesRightColumns(op.type))) return columns.length;
  const producesAll = ["scan", "values", "project", "aggregate", "union", "setOperation"].includes(op.kind);
  return producesAll ? 0 : inputs[0].columns.length;
}

/** For each input, the columns that the node reads or passes on. */
function neededInputColumns(node: LogicalNode, wanted: readonly number[]): number[][] {
  const { inputs } = node;
  const { op, produced } = trim(node, wanted);
  if (op.kind === "union" || op.kind === "setOperation") return inputs.map(() => [...produced]);
  const used = sortedSet([...referencedColumns(op), ...wanted.filter((index) => index < passedThroughCount(node))]);
  return inputs.map((input, side) => {
    const { length } = input.columns;
    // Only lowering finds the key and the time of a versioned table, so all of its columns stay.
    if (op.kind === "temporalJoin" && side === 1) return indices(length);
    const offset = side === 0 ? 0 : inputs[0].columns.length;
    return used.map((index) => index - offset).filter((index) => index >= 0 && index < length);
  });
}

function projectOnto({ node, kept }: Pruned, wanted: readonly number[]): LogicalNode {
  if (kept.length === wanted.length) return node;
  const chosen = wanted.map((index) => kept.indexOf(index));
  return pick(node, chosen);
}

/** Whether a projection must drop the columns that an input keeps only for itself or for its other readers. */
function needsNarrowInputs({ op, inputs }: LogicalNode): boolean {
  // An aggregate stores only what it reads. Over a join, the projection shows lowering whether the right side is read.
  if (op.kind === "aggregate") return inputs[0].op.kind === "join";
  return op.kind !== "project" && op.kind !== "filter";
}

function rebuild(node: LogicalNode, wanted: readonly number[], below: readonly Pruned[]): Pruned {
  const { op, produced } = trim(node, wanted);
  if (op.kind === "analytic" && op.calls.length === 0) return below[0];
  const needs = neededInputColumns(node, wanted);
  const narrows = needsNarrowInputs(node);
  const inputs = below.map((input, side) => (narrows ? projectOnto(input, needs[side]) : input.node));
  const width = node.inputs[0]?.columns.length ?? 0;
  // The columns that the new inputs have, by their old numbers. A column's index in this list is its new number.
  const available = below.flatMap((input, side) =>
    (narrows ? needs[side] : input.kept).map((index) => index + side * width),
  );
  const kept = [...available.filter((index) => index < passedThroughCount(node)), ...produced];
  // The condition of an outer UNNEST also reads the columns that it adds.
  const visible = op.kind === "unnest" ? kept : available;
  const renumbered = mapReferences(op, (index) => visible.indexOf(index));
  return {
    node: { ...node, op: renumbered, inputs, columns: kept.map((index) => node.columns[index]) },
    kept,
  };
}

export function pruneColumns(root: LogicalNode): LogicalNode {
  const nodes = [...walk(root)];
  const wanted = new Map<LogicalNode, number[]>([[root, indices(root.columns.length)]]);
  for (const node of nodes.toReversed()) {
    for (const [side, needs] of neededInputColumns(node, wanted.get(node) ?? []).entries()) {
      const input = node.inputs[side];
      wanted.set(input, sortedSet([...(wanted.get(input) ?? []), ...needs]));
    }
  }
  const done = new Map<LogicalNode, Pruned>();
  for (const node of nodes) {
    const below = node.inputs.flatMap((input) => done.get(input) ?? []);
    done.set(node, rebuild(node, wanted.get(node) ?? [], below));
  }
  return done.get(root)?.node ?? root;
}
