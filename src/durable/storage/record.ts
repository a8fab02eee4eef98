// A journal record: a JSON header, the lines of state, and each log's entries, with U+001D between them.
// A checkpoint has all documents, all unflushed state and each log's tail. Any other record has what its commit
// changed.
import type { LogHead } from "./log.ts";
import type { Manifest } from "./lsm/manifest.ts";
import { decodeManifest, encodeManifest, type StoredManifest } from "./lsm/stored-manifest.ts";

const PART_END = "\x1d";

export interface JournalHeader {
  /** The billed rows so far, including the first row of this record. */
  rowsWritten: number;
  /** A name alone deletes the document. */
  documents: ([name: string, value: unknown] | [name: string])[];
  /** By log id. Null where nothing changed. */
  logs: (LogHead | null)[];
  /** Left out if it has not changed. */
  manifest?: Manifest;
}

export interface JournalRecord {
  readonly header: JournalHeader;
  readonly state: string;
  readonly logs: readonly string[];
}

/** The header as it is stored. */
interface StoredHeader extends Omit<JournalHeader, "logs" | "manifest"> {
  logs: (StoredLogHead | null)[];
  manifest?: StoredManifest;
}

interface StoredLogHead extends Omit<LogHead, "end"> {
  end: { index: number; offset: number; chars: number; watermark: number };
}

export function encodeRecord({ header, state, logs }: JournalRecord): string {
  const stored: StoredHeader = {
    ...header,
    logs: header.logs.map((head) => head && encodeHead(head)),
    manifest: header.manifest && encodeManifest(header.manifest),
  };
  return [JSON.stringify(stored), state, ...logs].join(PART_END);
}

export function decodeRecord(text: string): JournalRecord {
  const [json, state, ...logs] = text.split(PART_END);
  const stored: StoredHeader = JSON.parse(json);
  const header: JournalHeader = {
    ...stored,
    logs: stored.logs.map((head) => head && decodeHead(head)),
    manifest: stored.manifest && decodeManifest(stored.manifest),
  };
  return { header, state, logs };
}

function encodeHead(head: LogHead): StoredLogHead {
  const { segmentNumber, rowOffset, chars, watermark } = head.end;
  return { ...head, end: { index: segmentNumber, offset: rowOffset, chars, watermark } };
}

function decodeHead(head: StoredLogHead): LogHead {
  const { index, offset, chars, watermark } = head.end;
  return { ...head, end: { segmentNumber: index, rowOffset: offset, chars, watermark } };
}
