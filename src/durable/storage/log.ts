// A log of texts. The newest are its *tail*, which is in memory and in the journal. A full tail is sealed into a
// *chunk*: one row of the `chunks` table, or several if a single text is very long.
import { NO_WATERMARK } from "../../engine/core/segment/segment.ts";
import type { Sql } from "../platform/sql.ts";
import type { Tuning } from "../platform/tuning.ts";
import { PIECE_CHARS, pieces } from "./pieces.ts";

/** A row's id is made of the log, the index of the chunk's first entry, and the piece. */
const PIECES = 256;
const IDS_PER_LOG = 2 ** 50;
const ENTRY_END = "\x1e";
const ENTRY_BYTES = 160;
const CHUNKS_PER_TRIM = 256;

/** A place between two entries. */
export interface LogPosition {
  /** How many entries, rows and characters were appended before it. */
  readonly segmentNumber: number;
  readonly rowOffset: number;
  readonly chars: number;
  readonly watermark: number;
}

export interface LogEntry extends LogPosition {
  /** Its rows. */
  readonly length: number;
  readonly time: number;
  /** Whether it ends its commit. */
  last: boolean;
  readonly text: string;
}

/** What the journal records of a log beside its entries. */
export interface LogHead {
  /** The index of the first entry that is kept. */
  start: number;
  /** The index of the first entry of the tail. */
  sealed: number;
  end: LogPosition;
  /** Of the newest entry. */
  time: number;
  idle: boolean;
}

type Header = [
  segmentNumber: number,
  rowOffset: number,
  chars: number,
  watermark: number,
  length: number,
  time: number,
  last: number,
];

export function encodeEntries(entries: readonly LogEntry[]): string {
  let result = "";
  for (const { segmentNumber, rowOffset, chars, watermark, length, time, last, text } of entries) {
    const header: Header = [segmentNumber, rowOffset, chars, watermark, length, time, last ? 1 : 0];
    result += `${JSON.stringify(header)}\n${text}${ENTRY_END}`;
  }
  return result;
}

export function decodeEntries(encoded: string): LogEntry[] {
  const parts = encoded.split(ENTRY_END).slice(0, -1);
  return parts.map((part) => {
    const split = part.indexOf("\n");
    const [segmentNumber, rowOffset, chars, watermark, length, time, last] = JSON.parse(part.slice(0, split)) as Header;
    return { segmentNumber, rowOffset, chars, watermark, length, time, last: last === 1, text: part.slice(split + 1) };
  });
}

export class Log {
  readonly head: LogHead;
  tail: LogEntry[];
  /** Whether the head has changed since it was journalled. */
  changed = false;
  readonly #sql: Sql;
  readonly #tuning: Tuning;
  readonly #firstId: number;
  /** Entries from this index on are not in the journal. */
  #journalled: number;
  /** The chunk last written or read: every receiver and subscriber is about to ask for it. */
  #recent: LogEntry[] = [];
  #oldestTime: number | undefined;

  constructor(sql: Sql, tuning: Tuning, id: number, head?: LogHead, journal: readonly LogEntry[] = []) {
    const end = { segmentNumber: 0, rowOffset: 0, chars: 0, watermark: NO_WATERMARK };
    this.head = head ?? { start: 0, sealed: 0, end, time: 0, idle: false };
    this.#sql = sql;
    this.#tuning = tuning;
    this.#firstId = id * IDS_PER_LOG;
    this.#journalled = this.head.end.segmentNumber;
    this.tail = journal.filter(({ segmentNumber }) => segmentNumber >= Math.max(this.head.sealed, this.head.start));
    if (this.head.start >= this.head.sealed) return;
    // On a full disk, chunks are deleted even if that cannot be journalled.
    const [[first]] = sql.exec<[number | null]>("SELECT MIN(id) FROM chunks WHERE id >= ?", this.#firstId);
    const firstIndex = Math.min(this.head.sealed, first === null ? Infinity : (first - this.#firstId) / PIECES);
    this.head.start = Math.max(this.head.start, firstIndex);
  }

  get heapBytes(): number {
    return charsOf(this.tail) + charsOf(this.#recent) + (this.tail.length + this.#recent.length) * ENTRY_BYTES;
  }

  get oldestTime(): number | null {
    if (this.head.start === this.head.end.segmentNumber) return null;
    this.#oldestTime ??= this.entry(this.head.start).time;
    return this.#oldestTime;
  }

  /** `text` must not hold U+001E. `watermark` is the one after it. */
  append(text: string, length: number, now: number, watermark: number): void {
    if (this.tail.length > 0 && charsOf(this.tail) + text.length > PIECE_CHARS - this.#tuning.chunkChars) this.#seal();
    const { head } = this;
    const { segmentNumber, rowOffset, chars } = head.end;
    head.time = Math.max(head.time, now);
    this.tail.push({
      segmentNumber,
      rowOffset,
      chars,
      watermark: head.end.watermark,
      length,
      time: head.time,
      last: false,
      text,
    });
    head.end = {
      segmentNumber: segmentNumber + 1,
      rowOffset: rowOffset + length,
      chars: chars + text.length,
      watermark,
    };
    this.changed = true;
  }

  /** Ends a commit's appends, and gives those that the journal must take. */
  finish(): LogEntry[] {
    const newest = this.tail.at(-1);
    if (newest === undefined || newest.segmentNumber < this.#journalled) return [];
    newest.last = true;
    if (charsOf(this.tail) + this.tail.length * ENTRY_BYTES >= this.#tuning.chunkChars) this.#seal();
    const fresh = this.tail.slice(Math.max(0, this.tail.length - (this.head.end.segmentNumber - this.#journalled)));
    this.#journalled = this.head.end.segmentNumber;
    return fresh;
  }

  /** `start` ≤ `index` < `end`. */
  entry(segmentNumber: number): LogEntry {
    if (segmentNumber < this.head.start || segmentNumber >= this.head.end.segmentNumber) {
      throw new RangeError(
        `Entry ${segmentNumber} is not in the log, which holds ${this.head.start} to ${this.head.end.segmentNumber}.`,
      );
    }
    if (segmentNumber >= this.head.sealed) return this.tail[segmentNumber - this.tail[0].segmentNumber];
    let chunk = this.#recent;
    if (
      chunk.length === 0 ||
      segmentNumber < chunk[0].segmentNumber ||
      segmentNumber >= chunk[0].segmentNumber + chunk.length
    ) {
      chunk = this.#readChunk(segmentNumber);
      this.#remember(chunk);
    }
    return chunk[segmentNumber - chunk[0].segmentNumber];
  }

  position(segmentNumber: number): LogPosition {
    return segmentNumber === this.head.end.segmentNumber ? this.head.end : this.entry(segmentNumber);
  }

  /**
   * Drops entries below `keepFrom` from the front for as long as they are `expired`, which must hold of a prefix.
   * It is given an entry's time and the characters appended up to its end.
   */
  trim(keepFrom: number, expired: (time: number, chars: number) => boolean): void {
    const { head } = this;
    const before = head.start;
    const limit = Math.min(keepFrom, head.end.segmentNumber);
    let deleted = 0;
    this.#oldestTime = undefined;
    while (head.start < limit && deleted < CHUNKS_PER_TRIM) {
      const chunk = head.start < head.sealed ? this.#firstChunk() : null;
      if (chunk !== null && chunk.next <= limit && expired(chunk.time, chunk.chars)) {
        this.#sql.exec("DELETE FROM chunks WHERE id >= ? AND id < ?", this.#firstId, this.#idOf(chunk.next));
        head.start = chunk.next;
        deleted++;
        continue;
      }
      for (; head.start < limit; head.start++) {
        const { time, chars, text } = this.entry(head.start);
        if (expired(time, chars + text.length)) continue;
        this.#oldestTime = time;
        break;
      }
      break;
    }
    if (head.start === before) return;
    if (head.start > head.sealed) this.tail = this.tail.filter(({ segmentNumber }) => segmentNumber >= head.start);
    this.changed = true;
  }

  #firstChunk(): { next: number; time: number; chars: number } {
    const query = "SELECT next, time, chars FROM chunks WHERE id >= ? ORDER BY id LIMIT 1";
    const [[next, time, chars]] = this.#sql.exec<[number, number, number]>(query, this.#firstId);
    return { next, time, chars };
  }

  #seal(): void {
    const { head, tail } = this;
    const parts = pieces(encodeEntries(tail));
    if (parts.length > PIECES) throw new RangeError("A log entry is too long to store.");
    const id = this.#idOf(tail[0].segmentNumber);
    for (const [piece, text] of parts.entries()) {
      const values = [id + piece, head.end.segmentNumber, head.time, head.end.chars, text];
      this.#sql.exec("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", ...values);
    }
    head.sealed = head.end.segmentNumber;
    this.#remember(tail);
    this.tail = [];
  }

  #readChunk(segmentNumber: number): LogEntry[] {
    const first = `(SELECT MAX(id) FROM chunks WHERE id < ?) / ${PIECES} * ${PIECES}`;
    const end = this.#idOf(segmentNumber + 1);
    const rows = this.#sql.exec<[string]>(
      `SELECT text FROM chunks WHERE id >= ${first} AND id < ? ORDER BY id`,
      end,
      end,
    );
    return decodeEntries(rows.length === 1 ? rows[0][0] : rows.join(""));
  }

  #remember(chunk: LogEntry[]): void {
    this.#recent = charsOf(chunk) <= PIECE_CHARS ? chunk : [];
  }

  #idOf(segmentNumber: number): number {
    return this.#firstId + segmentNumber * PIECES;
  }
}

function charsOf(entries: readonly LogEntry[]): number {
  const last = entries.at(-1);
  return last === undefined ? 0 : last.chars + last.text.length - entries[0].chars;
}
