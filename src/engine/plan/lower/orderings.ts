// Operators that put rows in order: Top-N, deduplication, window functions and ORDER BY.
import type { SortKey } from "../../core/key.ts";
import type { TimeDomain } from "../../core/schema.ts";
import type { LogicalNode, LogicalOver, LogicalTopN } from "../logical.ts";
import type { Operation, Ties } from "../physical.ts";
import { boundsAmong, passing, type Stream, timeless, timeOnlyIfWindow } from "./stream.ts";

/** A leaderboard reads all its places for each partition that a step touches. */
const MAX_PLACES = 32;

function timeOf(order: readonly SortKey[], input: Stream): TimeDomain | undefined {
  return order.length > 0 ? input.columns[order[0].column].time : undefined;
}

function tiesOf(input: Stream): Ties {
  return input.appendOnly || input.steady ? "earliest" : "values";
}

export function lowerTopN(relation: LogicalNode, op: LogicalTopN, input: Stream): Stream {
  const { partition, order, ranking, offset, last, numbered } = op;
  const time = order.length === 1 ? timeOf(order, input) : undefined;
  const isOne = ranking === "ROW_NUMBER" && last === 1 && offset === 0;
  const newestFirst = time !== undefined && order[0].descending && (isOne || time === "processing");
  const ties = newestFirst && tiesOf(input) === "earliest" ? "latest" : tiesOf(input);
  const keys = ranking === "ROW_NUMBER" && last === offset + 1 ? [partition, ...input.keys] : input.keys;
  const bounds = input.appendOnly ? boundsAmong(input, partition) : null;
  const stream = { inputs: [input], keys };
  const byArrival = order.length === 0 || (time === "processing" && !newestFirst);

  if (isOne && input.appendOnly && bounds === null && !numbered) {
    const columns = passing(
      relation.columns,
      time ? input.columns.map((column) => ({ ...column, window: undefined })) : [],
    );
    // LIMIT 1 takes whatever is earliest, also behind the watermark.
    const waits = time === "event" && !newestFirst && partition.length > 0;
    if (waits || byArrival) {
      const operation = { kind: "keepFirst", partition, time: waits ? order[0].column : null } as const;
      return { ...stream, operation, columns, appendOnly: true, steady: true };
    }
    const operation = { kind: "deduplicate", partition, order, ties } as const;
    return { ...stream, operation, columns, appendOnly: false, steady: true, versioned: newestFirst };
  }
  return {
    ...stream,
    operation: { kind: "topN", partition, order, ties, ranking, offset, last, numbered, bounds },
    columns: bounds ? ofWindowOnly(relation, input) : timeless(relation.columns),
    appendOnly: bounds !== null || (input.appendOnly && byArrival),
    processingTime: bounds?.clock.domain === "processing",
    steady: input.steady,
  };
}

/** Rows that wait for their window come out behind the watermark, so only the window's own time still holds. */
function ofWindowOnly(relation: LogicalNode, input: Stream): Stream["columns"] {
  const ofWindow = input.columns.map(timeOnlyIfWindow);
  return passing(relation.columns, ofWindow);
}

/** For a ROW_NUMBER in this partition and order, if it only numbers what a short Top-N below it has kept. */
function asLeaderboard(
  { operation: op, inputs, columns, appendOnly }: Stream,
  partition: readonly number[],
  order: readonly SortKey[],
): Operation | undefined {
  if (op.kind !== "topN" || appendOnly || !inputs[0].appendOnly || op.ties !== "earliest") return undefined;
  if (!op.numbered || op.offset > 0 || op.last === null || op.last > MAX_PLACES) return undefined;
  const arrival = { column: columns.length - 1, descending: false, nullsFirst: true };
  if (JSON.stringify([partition, order]) !== JSON.stringify([op.partition, [...op.order, arrival]])) return undefined;
  return { kind: "leaderboard", partition, order: op.order, ties: op.ties, last: op.last };
}

export function lowerAnalytic(relation: LogicalNode, { partition, order, calls }: LogicalOver, input: Stream): Stream {
  const numbers = calls.flatMap((call, i) =>
    call.name === "ROW_NUMBER" ? [[...partition, input.columns.length + i]] : [],
  );
  const stream = { inputs: [input], keys: [...numbers, ...input.keys] };
  const board = calls.length === 1 && numbers.length === 1 ? asLeaderboard(input, partition, order) : undefined;
  if (board) {
    return {
      ...stream,
      operation: board,
      inputs: input.inputs,
      columns: timeless(relation.columns),
      appendOnly: false,
    };
  }
  const time = timeOf(order, input);
  const newestFirst = time === "processing" && order.length === 1 && order[0].descending;
  const ties = newestFirst && tiesOf(input) === "earliest" ? "latest" : tiesOf(input);
  const ordering = { partition, order, calls, ties };
  const bounds = input.appendOnly ? boundsAmong(input, partition) : null;
  const looksBack = calls.every(({ frame }) => frame.end !== null && frame.end <= 0);
  if (bounds === null && input.appendOnly && time !== undefined && !order[0].descending && looksBack) {
    const [{ column }] = order;
    const kept = input.columns.map((each, i) => ({
      ...each,
      time: i === column ? time : undefined,
      window: undefined,
    }));
    const operation = { kind: "timeOver", ...ordering } as const;
    return {
      ...stream,
      operation,
      columns: passing(relation.columns, kept),
      appendOnly: true,
      processingTime: time === "processing",
      steady: true,
    };
  }
  return {
    ...stream,
    operation: { kind: "analytic", ...ordering, bounds },
    columns: bounds ? ofWindowOnly(relation, input) : timeless(relation.columns),
    appendOnly: bounds !== null,
    processingTime: bounds?.clock.domain === "processing",
  };
}

/** Rows that only come in order of time can be given in that order. Any other order is kept by the result itself. */
export function sortsByTime(order: readonly SortKey[], input: Stream, bounded: boolean): boolean {
  const time = timeOf(order, input);
  return (
    !bounded &&
    input.appendOnly &&
    !order[0].descending &&
    (time === "event" || (time === "processing" && order.length === 1))
  );
}

export function lowerSort(order: readonly SortKey[], input: Stream): Stream {
  if (timeOf(order, input) === "processing") return input;
  const columns = input.columns.map((each, i) => (i === order[0].column ? each : { name: each.name, type: each.type }));
  return { ...input, operation: { kind: "timeSort", order }, inputs: [input], columns, processingTime: false };
}
