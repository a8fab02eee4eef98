// Lowers a Top-N. One that keeps a single row of each partition of an append-only input is deduplication.

import { isPipelined } from "../input-use.ts";
import { type LogicalNode, type LogicalTopN, walk } from "../logical.ts";
import type { PhysicalOperation } from "../physical.ts";
import type { LoweringContext } from "./context.ts";
import { columnsAfterSort, leadingTimeDomain, tieBreakFor } from "./sort.ts";
import type { Stream } from "./stream.ts";
import { inheritTimeAttributes, windowBoundsAmong } from "./stream.ts";

export function lowerTopN(node: LogicalNode, op: LogicalTopN, input: Stream, { bounded }: LoweringContext): Stream {
  const { partition, order, ranking, offset, last, numbered } = op;
  const time = order.length === 1 ? leadingTimeDomain(order, input) : undefined;
  const keepsOneRow = ranking === "ROW_NUMBER" && last === offset + 1;
  const keepsTopRow = keepsOneRow && offset === 0;
  const newestFirst = time !== undefined && order[0].descending && (keepsTopRow || time === "processing");
  const inArrivalOrder = order.length === 0 || (time === "processing" && !newestFirst);
  // A bounded plan reads snapshots, whose order does not depend on steps. So its LIMIT can keep the first rows and
  // stop.
  const isPlainLimit = bounded && partition.length === 0 && order.length === 0;
  const stopsEarly = isPlainLimit && [...walk(input)].every(({ operation }) => isPipelined(operation));
  const ties = stopsEarly ? "earliest" : tieBreakFor(input, newestFirst);
  const bounds = input.appendOnly ? windowBoundsAmong(input, partition) : null;
  const stream = { inputs: [input], uniqueKeys: keepsOneRow ? [partition, ...input.uniqueKeys] : input.uniqueKeys };

  if (keepsTopRow && input.appendOnly && bounds === null && !numbered) {
    // Only deduplication by a time attribute keeps the time attributes.
    const passedOn = time ? input.columns.map((column) => ({ ...column, window: undefined })) : [];
    const columns = inheritTimeAttributes(node.columns, passedOn);
    // With no partition this is LIMIT 1, which must not drop a late row that is the earliest.
    const waitsForWatermark = time === "event" && !newestFirst && partition.length > 0;
    if (waitsForWatermark || inArrivalOrder) {
      const operation: PhysicalOperation = {
        kind: "keepFirst",
        partition,
        time: waitsForWatermark ? order[0].column : null,
      };
      return { ...stream, operation, columns, appendOnly: true, deterministicChangelog: true };
    }
    const operation: PhysicalOperation = { kind: "deduplicate", partition, order, ties };
    return { ...stream, operation, columns, appendOnly: false, deterministicChangelog: true, versioned: newestFirst };
  }
  return {
    ...stream,
    operation: { kind: "topN", partition, order, ties, ranking, offset, last, numbered, bounds },
    columns: columnsAfterSort(node, input, bounds),
    appendOnly: bounds !== null || (input.appendOnly && inArrivalOrder),
    processingTime: bounds?.clock.domain === "processing",
    deterministicChangelog: input.deterministicChangelog,
  };
}
