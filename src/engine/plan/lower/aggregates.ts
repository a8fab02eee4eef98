import { invalid, unsupported } from "../../core/errors.ts";
import type { Column, WindowClock } from "../../core/schema.ts";
import { indices, type LogicalAggregate, type LogicalNode, type LogicalWindow } from "../logical.ts";
import type { Operation } from "../physical.ts";
import type { Lowering } from "./lower.ts";
import { boundsAmong, passing, type Stream, timeless, timeOnlyIfWindow } from "./stream.ts";

export function lowerWindow(
  relation: LogicalNode,
  op: LogicalWindow,
  input: Stream,
  { bounded, timeZone }: Lowering,
): Stream {
  const { name, type, time } = input.columns[op.time];
  if (time === undefined && !bounded) {
    throw invalid(
      `A window needs a time attribute, and \`${name}\` is a plain timestamp. Give its table a WATERMARK FOR it, or use a ` +
        "PROCTIME() column. A time attribute becomes a plain timestamp after arithmetic, an aggregate, an ordinary join or a " +
        "subquery, and after a window that fires early, allows lateness or ranks updating rows.",
      relation.at,
    );
  }
  const clock: WindowClock = { domain: time ?? "event", zone: type.kind === "TIMESTAMP_LTZ" ? timeZone : null };
  const { kind } = op.shape;
  const fixed = kind === "TUMBLE" || kind === "HOP";
  const holdsRows = kind === "SESSION" && !op.sliced;
  // Rows that wait for their session come out behind the watermark.
  const before = holdsRows
    ? timeless(input.columns)
    : input.columns.map((column) => ({ ...column, window: undefined }));
  const added = (["start", "end", "time"] as const).map(
    (role, i): Column => ({
      ...relation.columns[before.length + i],
      time: role === "time" ? clock.domain : undefined,
      window: { ...clock, role, fixed },
    }),
  );
  return {
    operation: { ...op, clock },
    inputs: [input],
    columns: [...passing(relation.columns.slice(0, -3), before), ...added],
    appendOnly: input.appendOnly,
    keys: kind === "HOP" || kind === "CUMULATE" ? input.keys.map((key) => [...key, before.length + 1]) : input.keys,
    processingTime: holdsRows && clock.domain === "processing",
    steady: input.steady,
  };
}

export function lowerAggregate(
  relation: LogicalNode,
  { keys, calls, slices }: LogicalAggregate,
  input: Stream,
  settings: Lowering,
): Stream {
  const bounds = boundsAmong(input, keys);
  const all = indices(keys.length);
  if (bounds === null) {
    const appendOnly = calls.length === 0 && (input.appendOnly || keys.length === 0);
    return {
      operation: { kind: "aggregate", keys, calls },
      inputs: [input],
      columns: timeless(relation.columns),
      appendOnly,
      keys: [all],
    };
  }
  const early = settings.earlyFire;
  const lateness = bounds.clock.domain === "processing" ? 0 : (settings.allowLateness ?? 0);
  if (slices?.kind === "SESSION" && lateness > 0) {
    throw unsupported(
      "Allowed lateness with a SESSION window",
      relation.at,
      "Give the table's watermark a longer delay.",
    );
  }
  const operation: Operation =
    slices === null
      ? { kind: "windowAggregate", keys, calls, bounds, early, lateness }
      : slices.kind === "SESSION"
        ? { kind: "sessionAggregate", keys, calls, bounds, early }
        : { kind: "sliceAggregate", keys, calls, bounds, shape: slices };
  const appendOnly = !early && lateness === 0;
  const ofKeys = keys.map((key) => input.columns[key]);
  const ofWindow = ofKeys.map(timeOnlyIfWindow);

  const others = all.filter((i) => ofKeys[i].window === undefined);
  const [start, end] = [keys.indexOf(bounds.start), keys.indexOf(bounds.end)];
  const naming = all.filter(
    (i) => ofKeys[i].window && (ofKeys[i].window?.fixed || (slices?.kind === "CUMULATE" && i !== start)),
  );
  const windowKeys = [
    [start, end],
    ...naming.filter((i) => ofKeys[i].window?.role !== "time" || !bounds.clock.zone).map((i) => [i]),
  ];
  return {
    operation,
    inputs: [input],
    columns: appendOnly ? passing(relation.columns, ofWindow) : timeless(relation.columns),
    appendOnly,
    keys: windowKeys.map((key) => [...others, ...key].sort((a, b) => a - b)),
    processingTime: bounds.clock.domain === "processing",
    steady: appendOnly,
  };
}
