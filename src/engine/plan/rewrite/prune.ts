// Drops the columns that nothing reads, so that they are neither decoded nor stored.
import { pack, unpack } from "../../core/pack.ts";
import type { Row } from "../../core/types/value.ts";
import { givesRightColumns, indices, type LogicalNode, type LogicalOperation, pick, walk } from "../logical.ts";
import { mapReferences, referencedColumns } from "../references.ts";

/** A relation that has, in their order, only these columns of the one that it replaces. */
interface Pruned {
  readonly relation: LogicalNode;
  readonly kept: readonly number[];
}

function sorted(columns: Iterable<number>): number[] {
  return [...new Set(columns)].sort((a, b) => a - b);
}

/** The op without what only makes unwanted columns, and the columns that it still makes itself. */
function trim(
  { op, inputs, columns }: LogicalNode,
  wanted: readonly number[],
): { op: LogicalOperation; made: readonly number[] } {
  const width = inputs[0]?.columns.length ?? 0;
  switch (op.kind) {
    case "scan":
      return { op: { ...op, fields: wanted.map((index) => op.fields[index]) }, made: wanted };
    case "values": {
      const rows = op.rows.map((text) => unpack(text) as Row).map((row) => pack(wanted.map((index) => row[index])));
      return { op: { ...op, rows }, made: wanted };
    }
    case "project":
      return { op: { ...op, expressions: wanted.map((index) => op.expressions[index]) }, made: wanted };
    case "aggregate": {
      const made = sorted([...indices(op.keys.length), ...wanted]);
      return { op: { ...op, calls: op.calls.filter((_, i) => made.includes(op.keys.length + i)) }, made };
    }
    case "analytic": {
      const calls = op.calls.filter((_, i) => wanted.includes(width + i));
      const made = wanted.filter((index) => index >= width);
      return { op: calls.length > 0 ? { ...op, calls } : { ...op, partition: [], order: [], calls }, made };
    }
    case "topN":
      return { op: { ...op, numbered: wanted.includes(width) }, made: wanted.includes(width) ? [width] : [] };
    case "union":
      return { op, made: wanted };
    case "setOperation":
      return { op, made: indices(columns.length) };
    case "join":
      return { op, made: op.type === "mark" ? [width] : [] };
    case "temporalJoin":
    case "filter":
      return { op, made: [] };
    case "unnest":
    case "window":
      return { op, made: indices(columns.length - width, width) };
  }
}

/** How many of the inputs' columns, left then right, come out again. */
function passedThrough({ op, inputs, columns }: LogicalNode): number {
  if (op.kind === "temporalJoin" || (op.kind === "join" && givesRightColumns(op.type))) return columns.length;
  const makesAll = ["scan", "values", "project", "aggregate", "union", "setOperation"].includes(op.kind);
  return makesAll ? 0 : inputs[0].columns.length;
}

function needsOf(relation: LogicalNode, wanted: readonly number[]): number[][] {
  const { inputs } = relation;
  const { op, made } = trim(relation, wanted);
  if (op.kind === "union" || op.kind === "setOperation") return inputs.map(() => [...made]);
  const used = sorted([...referencedColumns(op), ...wanted.filter((index) => index < passedThrough(relation))]);
  let offset = 0;
  return inputs.map((input, side) => {
    const own = indices(input.columns.length);
    offset += own.length;
    // The key and the time of a versioned table are not known yet.
    return op.kind === "temporalJoin" && side === 1
      ? own
      : own.filter((index) => used.includes(offset - own.length + index));
  });
}

function narrowed({ relation, kept }: Pruned, wanted: readonly number[]): LogicalNode {
  if (kept.length === wanted.length) return relation;
  const chosen = wanted.map((index) => kept.indexOf(index));
  return pick(relation, chosen);
}

function rebuild(relation: LogicalNode, wanted: readonly number[], below: readonly Pruned[]): Pruned {
  const { op, made } = trim(relation, wanted);
  if (op.kind === "analytic" && op.calls.length === 0) return below[0];
  const needs = needsOf(relation, wanted);
  // An aggregate stores only what it reads, but over a join the projection shows if the right side is read at all.
  const isLoose = op.kind === "aggregate" && relation.inputs[0].op.kind !== "join";
  const exact = op.kind !== "project" && op.kind !== "filter" && !isLoose;
  const inputs = below.map((input, side) => (exact ? narrowed(input, needs[side]) : input.relation));
  const width = relation.inputs[0]?.columns.length ?? 0;
  const available = below.flatMap((input, side) =>
    (exact ? needs[side] : input.kept).map((index) => index + side * width),
  );
  const kept = [...available.filter((index) => index < passedThrough(relation)), ...made];
  const visible = op.kind === "unnest" ? kept : available;
  const renumbered = mapReferences(op, (index) => visible.indexOf(index));
  return {
    relation: { ...relation, op: renumbered, inputs, columns: kept.map((index) => relation.columns[index]) },
    kept,
  };
}

export function prune(root: LogicalNode): LogicalNode {
  const relations = [...walk(root)];
  const wanted = new Map<LogicalNode, number[]>([[root, indices(root.columns.length)]]);
  for (const relation of relations.toReversed()) {
    for (const [side, needs] of needsOf(relation, wanted.get(relation) ?? []).entries()) {
      const input = relation.inputs[side];
      wanted.set(input, sorted([...(wanted.get(input) ?? []), ...needs]));
    }
  }
  const done = new Map<LogicalNode, Pruned>();
  for (const relation of relations) {
    const below = relation.inputs.flatMap((input) => done.get(input) ?? []);
    done.set(relation, rebuild(relation, wanted.get(relation) ?? [], below));
  }
  return done.get(root)?.relation ?? root;
}
