// Window slicing. HOP and CUMULATE put a row in many windows, but an aggregate over them can take each row once, in its
// slice, and merge the slices into windows. Likewise an aggregate over SESSION can merge accumulators and hold no rows.

import type { Expression } from "../../core/expression.ts";
import { usedColumns } from "../expression.ts";
import type { LogicalAggregate, LogicalNode, LogicalWindow } from "../logical.ts";
import { indices, transform, WINDOW_COLUMNS } from "../logical.ts";
import type { QueryOptions } from "../options.ts";
import { referencedColumns } from "../references.ts";

/** A window node and the projections and filters above it, rebuilt to give slices. */
interface SlicedInput {
  readonly node: LogicalNode;
  readonly window: LogicalWindow;
  /** The index of window_start in the window node. window_end and window_time follow it. */
  readonly windowStart: number;
  /** For each column of `node`, the column of the window node that it passes on, if any. */
  readonly sources: readonly (number | undefined)[];
}

export function sliceWindows(root: LogicalNode, options: QueryOptions): LogicalNode {
  return transform(root, (node) => {
    const { op, inputs } = node;
    if (op.kind !== "aggregate") return node;
    const input = slicedInput(inputs[0]);
    if (input === undefined || !canMergeSlices(op, input, options)) return node;
    return { ...node, op: { ...op, slices: input.window.shape }, inputs: [input.node] };
  });
}

function isWindowColumn({ sources, windowStart }: SlicedInput, index: number): boolean {
  return (sources[index] ?? -1) >= windowStart;
}

/** Undefined if anything on the way computes with the window's bounds, since it would see those of a slice. */
function slicedInput(node: LogicalNode): SlicedInput | undefined {
  const { op, inputs, columns } = node;
  if (op.kind === "window") {
    const window = { ...op, sliced: true };
    const windowStart = columns.length - WINDOW_COLUMNS;
    return { node: { ...node, op: window }, window, windowStart, sources: indices(columns.length) };
  }
  if (op.kind !== "project" && op.kind !== "filter") return undefined;
  const below = slicedInput(inputs[0]);
  if (below === undefined) return undefined;
  const readsWindow = (expression: Expression): boolean =>
    usedColumns(expression).some((index) => isWindowColumn(below, index));
  const rebuilt = { ...below, node: { ...node, inputs: [below.node] } };
  if (op.kind === "filter") return readsWindow(op.condition) ? undefined : rebuilt;
  if (op.expressions.some((each) => each.kind !== "column" && readsWindow(each))) return undefined;
  const sources = op.expressions.map((each) => (each.kind === "column" ? below.sources[each.index] : undefined));
  return { ...rebuilt, sources };
}

function canMergeSlices(op: LogicalAggregate, input: SlicedInput, options: QueryOptions): boolean {
  const { window, windowStart, sources } = input;
  const keys = op.keys.map((key) => sources[key]);
  const groupsByWindow = keys.includes(windowStart) && keys.includes(windowStart + 1);
  const callsReadWindow = referencedColumns({ ...op, keys: [] }).some((index) => isWindowColumn(input, index));
  if (!groupsByWindow || callsReadWindow) return false;
  if (window.shape.kind === "SESSION") {
    // One accumulator stands for a session only if the groups are exactly the session's partitions.
    const otherKeys = op.keys.filter((key) => !isWindowColumn(input, key)).map((key) => sources[key] ?? -1);
    const { partition } = window;
    return otherKeys.every((key) => partition.includes(key)) && partition.every((key) => otherKeys.includes(key));
  }
  // A TUMBLE window is one slice already. A window that fires early or late needs an accumulator of its own.
  return window.shape.kind !== "TUMBLE" && !options.earlyFire && options.allowLateness === null;
}
