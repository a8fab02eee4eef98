// Lowers GROUP BY: to a window aggregate if both bounds of a window are among the keys, or else to a group aggregate.

import { unsupported } from "../../core/errors.ts";
import type { Column } from "../../core/schema.ts";
import type { LogicalAggregate, LogicalNode } from "../logical.ts";
import { indices } from "../logical.ts";
import type { PhysicalOperation, WindowBounds } from "../physical.ts";
import type { LoweringContext } from "./context.ts";
import type { Stream, UniqueKey } from "./stream.ts";
import { inheritTimeAttributes, keepOnlyWindowTime, windowBoundsAmong, withoutTimeAttributes } from "./stream.ts";

export function lowerAggregate(
  node: LogicalNode,
  op: LogicalAggregate,
  input: Stream,
  context: LoweringContext,
): Stream {
  const { keys, calls } = op;
  const bounds = windowBoundsAmong(input, keys);
  if (bounds !== null) return lowerWindowAggregate(node, op, bounds, input, context);
  return {
    operation: { kind: "aggregate", keys, calls },
    inputs: [input],
    columns: withoutTimeAttributes(node.columns),
    // With no calls, a group's row never changes. It is only deleted, when a keyed group loses its last row.
    appendOnly: calls.length === 0 && (input.appendOnly || keys.length === 0),
    uniqueKeys: [indices(keys.length)],
  };
}

function lowerWindowAggregate(
  node: LogicalNode,
  op: LogicalAggregate,
  bounds: WindowBounds,
  input: Stream,
  context: LoweringContext,
): Stream {
  const processingTime = bounds.clock.domain === "processing";
  const early = context.earlyFire;
  const lateness = processingTime ? 0 : (context.allowLateness ?? 0);
  if (op.slices?.kind === "SESSION" && lateness > 0) {
    throw unsupported("Allowed lateness with a SESSION window", node.at, "Give the table's watermark a longer delay.");
  }
  const appendOnly = !early && lateness === 0;
  const keyColumns = op.keys.map((key) => input.columns[key]);
  return {
    operation: windowOperation(op, bounds, early, lateness),
    inputs: [input],
    columns: appendOnly
      ? inheritTimeAttributes(node.columns, keyColumns.map(keepOnlyWindowTime))
      : withoutTimeAttributes(node.columns),
    appendOnly,
    uniqueKeys: windowUniqueKeys(op, bounds, keyColumns),
    processingTime,
    deterministicChangelog: appendOnly,
  };
}

function windowOperation(
  op: LogicalAggregate,
  bounds: WindowBounds,
  early: boolean,
  lateness: number,
): PhysicalOperation {
  const { keys, calls, slices } = op;
  if (slices === null) return { kind: "windowAggregate", keys, calls, bounds, early, lateness };
  if (slices.kind === "SESSION") return { kind: "sessionAggregate", keys, calls, bounds, early };
  return { kind: "sliceAggregate", keys, calls, bounds, shape: slices };
}

/** The keys that are not the window's, with both of its bounds, or with any one column that identifies the window. */
function windowUniqueKeys(op: LogicalAggregate, bounds: WindowBounds, keyColumns: readonly Column[]): UniqueKey[] {
  const all = indices(keyColumns.length);
  const start = op.keys.indexOf(bounds.start);
  const end = op.keys.indexOf(bounds.end);
  const identifiesWindow = (i: number): boolean => {
    const { window } = keyColumns[i];
    // In a time zone, window_time is an instant while the bounds are local times, so two windows may share it.
    if (window === undefined || (window.role === "time" && bounds.clock.zone)) return false;
    // CUMULATE windows share their start.
    return window.fixed || (op.slices?.kind === "CUMULATE" && i !== start);
  };
  const others = all.filter((i) => keyColumns[i].window === undefined);
  const windowKeys = [[start, end], ...all.filter(identifiesWindow).map((i) => [i])];
  return windowKeys.map((key) => [...others, ...key].sort((a, b) => a - b));
}
