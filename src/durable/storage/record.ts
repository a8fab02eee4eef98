// A journal record: a JSON header, the lines of state, and each log's entries, with U+001D between them.
// A checkpoint has all of each, and any other record what its commit changed.
import type { LogHead } from "./log.ts";
import type { Manifest } from "./lsm/runs.ts";

const PART_END = "\x1d";

export interface JournalHeader {
  /** Billed rows so far, this record's first included. */
  rowsWritten: number;
  /** A name alone deletes the document. */
  documents: ([name: string, value: unknown] | [name: string])[];
  /** By log id. Null where nothing changed. */
  logs: (LogHead | null)[];
  manifest?: Manifest;
}

export interface JournalRecord {
  readonly header: JournalHeader;
  readonly state: string;
  readonly logs: readonly string[];
}

/** The header as it is stored. */
interface StoredHeader extends Omit<JournalHeader, "logs"> {
  logs: (StoredLogHead | null)[];
}

interface StoredLogHead extends Omit<LogHead, "end"> {
  end: { index: number; offset: number; chars: number; watermark: number };
}

export function encodeRecord({ header, state, logs }: JournalRecord): string {
  const stored: StoredHeader = { ...header, logs: header.logs.map((head) => head && encodeHead(head)) };
  return [JSON.stringify(stored), state, ...logs].join(PART_END);
}

export function decodeRecord(text: string): JournalRecord {
  const [json, state, ...logs] = text.split(PART_END);
  const stored: StoredHeader = JSON.parse(json);
  return { header: { ...stored, logs: stored.logs.map((head) => head && decodeHead(head)) }, state, logs };
}

function encodeHead(head: LogHead): StoredLogHead {
  const { segmentNumber, rowOffset, chars, watermark } = head.end;
  return { ...head, end: { index: segmentNumber, offset: rowOffset, chars, watermark } };
}

function decodeHead(head: StoredLogHead): LogHead {
  const { index, offset, chars, watermark } = head.end;
  return { ...head, end: { segmentNumber: index, rowOffset: offset, chars, watermark } };
}
