// What Top-N and OVER need to know of a sort order, and the lowering of a query's ORDER BY.

import type { SortKey } from "../../core/key.ts";
import type { Column, TimeDomain } from "../../core/schema.ts";
import type { LogicalNode } from "../logical.ts";
import type { Ties, WindowBounds } from "../physical.ts";
import type { Stream } from "./stream.ts";
import { inheritTimeAttributes, keepOnlyWindowTime, withoutTimeAttributes } from "./stream.ts";

/** Undefined unless the first sort key is a time attribute. */
export function leadingTimeDomain(order: readonly SortKey[], input: Stream): TimeDomain | undefined {
  return order.length > 0 ? input.columns[order[0].column].time : undefined;
}

export function tieBreakFor(input: Stream, newestFirst: boolean): Ties {
  if (!input.appendOnly && !input.deterministicChangelog) return "values";
  return newestFirst ? "latest" : "earliest";
}

/** Whether a stream can emit its rows in this order as time passes, and never revise them. */
export function canSortByTime(order: readonly SortKey[], input: Stream): boolean {
  const time = leadingTimeDomain(order, input);
  if (time === undefined || !input.appendOnly || order[0].descending) return false;
  return time === "event" || order.length === 1;
}

export function lowerTimeSort(order: readonly SortKey[], input: Stream): Stream {
  // Rows already arrive in processing-time order.
  if (leadingTimeDomain(order, input) === "processing") return input;
  const columns = input.columns.map((each, i) => (i === order[0].column ? each : { name: each.name, type: each.type }));
  return { ...input, operation: { kind: "timeSort", order }, inputs: [input], columns, processingTime: false };
}

/** The columns of a Top-N or an OVER. Only one within a window keeps a time attribute, which is window_time. */
export function columnsAfterSort(node: LogicalNode, input: Stream, bounds: WindowBounds | null): Column[] {
  if (bounds === null) return withoutTimeAttributes(node.columns);
  return inheritTimeAttributes(node.columns, input.columns.map(keepOnlyWindowTime));
}
