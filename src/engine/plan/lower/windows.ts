// Lowers a window table function, whose columns carry the window on to the aggregates, joins and rankings above it.

import { invalid } from "../../core/errors.ts";
import type { Column, WindowClock } from "../../core/schema.ts";
import type { LogicalNode, LogicalWindow } from "../logical.ts";
import { WINDOW_COLUMNS } from "../logical.ts";
import type { LoweringContext } from "./context.ts";
import type { Stream } from "./stream.ts";
import { inheritTimeAttributes, withoutTimeAttributes } from "./stream.ts";

export function lowerWindow(
  node: LogicalNode,
  op: LogicalWindow,
  input: Stream,
  { bounded, timeZone }: LoweringContext,
): Stream {
  const { name, type, time } = input.columns[op.time];
  if (time === undefined && !bounded) {
    throw invalid(
      `A window needs a time attribute, and \`${name}\` is a plain timestamp. Give its table a WATERMARK FOR it, or use a ` +
        "PROCTIME() column. A time attribute becomes a plain timestamp after arithmetic, an aggregate, an ordinary join or a " +
        "subquery, and after a window that fires early, allows lateness or ranks updating rows.",
      node.at,
    );
  }
  const clock: WindowClock = { domain: time ?? "event", zone: type.kind === "TIMESTAMP_LTZ" ? timeZone : null };
  const { kind } = op.shape;
  const fixed = kind === "TUMBLE" || kind === "HOP";
  const holdsRows = kind === "SESSION" && !op.sliced;
  const width = input.columns.length;
  // Rows that wait for their session come out behind the watermark, so they lose their time attributes.
  const passedOn = holdsRows
    ? withoutTimeAttributes(input.columns)
    : input.columns.map((column) => ({ ...column, window: undefined }));
  const added = (["start", "end", "time"] as const).map(
    (role, i): Column => ({
      ...node.columns[width + i],
      time: role === "time" ? clock.domain : undefined,
      window: { ...clock, role, fixed },
    }),
  );
  // Where a row is in several windows, window_end tells its copies apart.
  const repeatsRows = kind === "HOP" || kind === "CUMULATE";
  return {
    operation: { ...op, clock },
    inputs: [input],
    columns: [...inheritTimeAttributes(node.columns.slice(0, -WINDOW_COLUMNS), passedOn), ...added],
    appendOnly: input.appendOnly,
    uniqueKeys: repeatsRows ? input.uniqueKeys.map((key) => [...key, width + 1]) : input.uniqueKeys,
    processingTime: holdsRows && clock.domain === "processing",
    deterministicChangelog: input.deterministicChangelog,
  };
}
