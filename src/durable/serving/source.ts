import type { ResultSchema } from "../../engine/core/schema.ts";
import { Segment } from "../../engine/core/segment/segment.ts";
import { typeName } from "../../engine/core/types/sql-type.ts";
import type { Changelog, LogEntry } from "../relation/changelog.ts";
import type { CurrentRows } from "../relation/current-rows.ts";

/** What every kind of read works from. */
export interface Source {
  /** Tells this object from a dropped one of the same name. */
  readonly id: string;
  readonly schema: ResultSchema;
  readonly log: Changelog;
  /** Empty unless the relation is updating. */
  readonly current: CurrentRows;
  readonly closed: boolean;
  /** Resolves once what has been read can no longer be lost. A stream's later writes must wait for it themselves. */
  durable(): Promise<void>;
}

export function columnsJson({ columns }: ResultSchema): string {
  return JSON.stringify(columns.map(({ name, type }) => ({ name, type: typeName(type) })));
}

let last: { readonly entry: LogEntry; readonly segment: Segment } | undefined;

/** Pages are often shorter than a segment, so the isolate keeps the one that was decoded last. */
export function segmentOf(entry: LogEntry): Segment {
  if (last?.entry !== entry) last = { entry, segment: new Segment(entry.text) };
  return last.segment;
}
