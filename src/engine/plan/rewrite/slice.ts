// An aggregate by window need not see a row once per window. It can take each row once, in its slice, and merge slices.

import type { Expression } from "../../core/expression.ts";
import { usedColumns } from "../expression.ts";
import { indices, type LogicalNode, type LogicalWindow, transform } from "../logical.ts";
import type { QueryOptions } from "../options.ts";
import { referencedColumns } from "../references.ts";

/** A window and the projections and filters above it, rebuilt to give slices. */
interface Sliced {
  readonly relation: LogicalNode;
  readonly window: LogicalWindow;
  readonly width: number;
  /** For each column, the column of the window that it is, if any. */
  readonly sources: readonly (number | undefined)[];
}

function isBound({ sources, width }: Sliced, index: number): boolean {
  return (sources[index] ?? -1) >= width;
}

function sliced(relation: LogicalNode): Sliced | undefined {
  const { op, inputs, columns } = relation;
  if (op.kind === "window") {
    const window = { ...op, sliced: true };
    return {
      relation: { ...relation, op: window },
      window,
      width: columns.length - 3,
      sources: indices(columns.length),
    };
  }
  const below = op.kind === "project" || op.kind === "filter" ? sliced(inputs[0]) : undefined;
  if (below === undefined) return undefined;
  const readsBound = (expression: Expression): boolean =>
    usedColumns(expression).some((index) => isBound(below, index));
  const rebuilt = { ...below, relation: { ...relation, inputs: [below.relation] } };
  if (op.kind !== "project") return referencedColumns(op).some((index) => isBound(below, index)) ? undefined : rebuilt;
  if (op.expressions.some((each) => each.kind !== "column" && readsBound(each))) return undefined;
  return {
    ...rebuilt,
    sources: op.expressions.map((each) => (each.kind === "column" ? below.sources[each.index] : undefined)),
  };
}

export function sliceWindows(root: LogicalNode, { earlyFire, allowLateness }: QueryOptions): LogicalNode {
  return transform(root, (relation) => {
    const { op, inputs } = relation;
    const below = op.kind === "aggregate" ? sliced(inputs[0]) : undefined;
    if (op.kind !== "aggregate" || below === undefined) return relation;
    const { window, width } = below;
    const keys = op.keys.map((key) => below.sources[key]);
    const others = op.keys.filter((key) => !isBound(below, key)).map((key) => below.sources[key]);
    const read = referencedColumns({ ...op, keys: [] });
    if (!keys.includes(width) || !keys.includes(width + 1) || read.some((index) => isBound(below, index)))
      return relation;
    const fits =
      window.shape.kind === "SESSION"
        ? others.every((key) => window.partition.includes(key ?? -1)) &&
          window.partition.every((key) => others.includes(key))
        : // A window that is shown early or corrected late needs a result of its own.
          window.shape.kind !== "TUMBLE" && !earlyFire && allowLateness === null;
    return fits ? { ...relation, op: { ...op, slices: window.shape }, inputs: [below.relation] } : relation;
  });
}
