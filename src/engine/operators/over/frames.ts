import type { Row } from "../../core/types/value.ts";
import { aggregateFunction } from "../../functions/aggregates/registry.ts";
import type { AnalyticCall, OverFrame } from "../../plan/logical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { AggregateHandler } from "../aggregate/aggregate-handler.ts";

/** The calls that share a frame. */
export interface Framed extends OverFrame {
  /** Tells its side state from that of other frames. */
  readonly mark: string;
  readonly accumulators: AggregateHandler;
  /** Where each call stands among all of the operator's. */
  readonly places: readonly number[];
  /** Its offsets and calls are those for rows that are taken last first. */
  readonly backward: boolean;
}

const MIRRORED: Readonly<Record<string, string>> = { FIRST_VALUE: "LAST_VALUE", LAST_VALUE: "FIRST_VALUE" };

/** Whether a frame that runs to the partition's end can be taken from there. */
function mirrors({ name, frame, order }: AnalyticCall): boolean {
  const isReversible = name in MIRRORED ? order.length === 0 : !aggregateFunction(name)?.ordered;
  return frame.start !== null && frame.end === null && isReversible;
}

function mirrored(call: AnalyticCall): AnalyticCall {
  const { name, frame } = call;
  return { ...call, name: MIRRORED[name] ?? name, frame: { ...frame, start: null, end: 0 - (frame.start ?? 0) } };
}

export function framesOf(calls: readonly AnalyticCall[], context: OperatorContext): Framed[] {
  const texts = calls.map((call) => JSON.stringify([call.frame.unit, call.frame.start, call.frame.end, mirrors(call)]));
  return [...new Set(texts)].map((text, i) => {
    const places = [...texts.keys()].filter((place) => texts[place] === text);
    const backward = mirrors(calls[places[0]]);
    const own = places.map((place) => (backward ? mirrored(calls[place]) : calls[place]));
    const { frame } = own[0];
    const accumulators = new AggregateHandler(own, context, { retracts: frame.start !== null, inOrder: true });
    return { ...frame, mark: String.fromCharCode(0x30 + i), accumulators, places, backward };
  });
}

export function fill(outputs: Row, { places }: Framed, results: Row, offset = 0): void {
  for (let i = 0; i < places.length; i++) outputs[offset + places[i]] = results[i];
}
