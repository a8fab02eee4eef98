// Serves a relation to a one-shot SELECT. It pulls page by page, where a continuous query has its input pushed.

import type { Retention } from "../relation/retention.ts";
import type { ScanPage, ScanRange } from "../rpc/delivery.ts";
import { hasReached } from "../rpc/offset.ts";
import { refusal } from "../rpc/refusal.ts";
import type { BatchReader } from "./batch-reader.ts";

/** The first call has no `range`, and fixes the end of the scan at the end of the log. */
export function scanPage(
  reader: BatchReader,
  retention: Retention,
  history: boolean,
  range: ScanRange | null,
): ScanPage {
  const { from, end } = range ?? { from: reader.start(history), end: reader.head().segmentNumber };
  if (range !== null) retention.release(from.segmentNumber);
  if (!reader.isKept(from)) {
    throw refusal(503, "unavailable", "Retention removed rows while the SELECT was reading them. Retry it.");
  }
  const batches = reader.read(from).filter((batch) => batch.to.segmentNumber <= end);
  const reached = batches.at(-1)?.to ?? from;
  if (hasReached(reached, end)) return { batches, next: null };
  retention.hold(reached.segmentNumber);
  return { batches, next: { from: reached, end } };
}
