// Groups an OVER operator's calls by their frame, so that each frame is walked once.

import type { Row } from "../../core/types/value.ts";
import { aggregateFunction } from "../../functions/aggregates/registry.ts";
import type { AnalyticCall, OverFrame } from "../../plan/logical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { AggregateHandler, keyTag } from "../aggregate/aggregate-handler.ts";

/** The calls that share a frame. */
export interface FrameCalls extends OverFrame {
  /** Ends the owner of its side state, to tell that from other frames'. */
  readonly tag: string;
  readonly aggregates: AggregateHandler;
  /** Where each of its calls stands among all of the operator's. */
  readonly callIndices: readonly number[];
  /** Whether it is mirrored: its offsets and calls are then those for reading the rows from last to first. */
  readonly backward: boolean;
}

const MIRRORED_NAMES: Readonly<Record<string, string>> = { FIRST_VALUE: "LAST_VALUE", LAST_VALUE: "FIRST_VALUE" };

/** Whether the call's frame runs from an offset to the partition's end, and its rows can be aggregated in reverse. */
function canMirror({ name, frame, order }: AnalyticCall): boolean {
  const isReversible = name in MIRRORED_NAMES ? order.length === 0 : !aggregateFunction(name)?.ordered;
  return frame.start !== null && frame.end === null && isReversible;
}

function mirrored(call: AnalyticCall): AnalyticCall {
  const { name, frame } = call;
  // Subtracting from 0 never gives -0.
  const end = 0 - (frame.start ?? 0);
  return { ...call, name: MIRRORED_NAMES[name] ?? name, frame: { ...frame, start: null, end } };
}

/** Stored rows and keys refer to a frame by its index, so their order must not change. */
export function framesOf(calls: readonly AnalyticCall[], context: OperatorContext): FrameCalls[] {
  const byFrame = Map.groupBy(calls.keys(), (i) => {
    const { unit, start, end } = calls[i].frame;
    return JSON.stringify([unit, start, end, canMirror(calls[i])]);
  });
  return [...byFrame.values()].map((callIndices, frameIndex) => {
    const backward = canMirror(calls[callIndices[0]]);
    const own = callIndices.map((i) => (backward ? mirrored(calls[i]) : calls[i]));
    const { frame } = own[0];
    const aggregates = new AggregateHandler(own, context, { retracts: frame.start !== null, inOrder: true });
    return { ...frame, tag: keyTag(frameIndex), aggregates, callIndices, backward };
  });
}

/** Copies one frame's results into a row that has those of all calls, from the column `offset` on. */
export function placeResults(target: Row, { callIndices }: FrameCalls, results: Row, offset = 0): void {
  for (let i = 0; i < callIndices.length; i++) target[offset + callIndices[i]] = results[i];
}
