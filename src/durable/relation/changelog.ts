// The log of a table or a query: segments, addressed by index. Offsets count rows, which a segment may lack.

import { type Changes, encodeSegment, UPDATE_AFTER, UPDATE_BEFORE } from "../../engine/core/segment/segment.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import type { Log, LogEntry } from "../storage/log.ts";
import { LOGS, type Store } from "../storage/store.ts";

export type { LogEntry } from "../storage/log.ts";

/** A segment's rows are decoded together, and short ones take far more memory than text. */
const SEGMENT_ROWS = 8192;

export class Changelog {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** The index of the first segment that is kept. */
  get start(): number {
    return this.#log.head.start;
  }

  /** The index of the next segment. */
  get end(): number {
    return this.#log.head.end.segmentNumber;
  }

  /** How many rows were ever appended. */
  get rows(): number {
    return this.#log.head.end.rowOffset;
  }

  get watermark(): number {
    return this.#log.head.end.watermark;
  }

  get idle(): boolean {
    return this.#log.head.idle;
  }

  /** When the first kept segment was appended. */
  get oldestTime(): number | null {
    return this.#log.oldestTime;
  }

  /** The rows before a segment. `start` ≤ `index` ≤ `end`. */
  offsetAt(index: number): number {
    return index === 0 ? 0 : this.#log.position(index).rowOffset;
  }

  watermarkAt(index: number): number {
    return this.#log.position(index).watermark;
  }

  entry(index: number): LogEntry {
    return this.#log.entry(index);
  }

  /** Whole commits of up to `maxChars` together. A first commit that is longer comes in part, at least a segment. */
  read(from: number, maxChars: number): LogEntry[] {
    const log = this.#log;
    const entries: LogEntry[] = [];
    let chars = 0;
    for (let index = from; index < log.head.end.segmentNumber; index++) {
      const entry = log.entry(index);
      chars += entry.text.length;
      if (chars > maxChars && entries.length > 0) {
        return entries.slice(0, entries.findLastIndex(({ last }) => last) + 1 || entries.length);
      }
      entries.push(entry);
    }
    return entries;
  }

  /** Leaves out watermarks that do not raise the watermark, and does nothing if nothing is left. */
  append(changes: Changes, now: number): void {
    const { rows, watermarks, idle } = changes;
    const rising = risingWatermarks(watermarks, this.watermark);
    if (rows.length === 0 && rising.length === 0 && idle === this.idle) return;
    const log = this.#store.writableLog(LOGS.changes);
    for (const part of cut({ ...changes, watermarks: rising }, this.#store.tuning.segmentChars)) {
      log.append(encodeSegment(part), part.rows.length, now, part.watermarks.at(-1) ?? log.head.end.watermark);
    }
    log.head.idle = idle;
  }

  /** Drops segments appended before `olderThan`, up to the index `keepFrom`. One call does a bounded amount. */
  trim(olderThan: number, keepFrom: number): void {
    if (keepFrom <= this.start || (this.oldestTime ?? olderThan) >= olderThan) return;
    this.#store.reclaim(() => this.#store.writableLog(LOGS.changes).trim(keepFrom, (time) => time < olderThan));
  }

  get #log(): Log {
    return this.#store.log(LOGS.changes);
  }
}

function risingWatermarks(watermarks: number[], watermark: number): number[] {
  let first = 0;
  while (first < watermarks.length && watermarks[first + 1] <= watermark) first += 2;
  return first === 0 ? watermarks : watermarks.slice(first);
}

/** Parts of about `maxChars`, never cut between the halves of an update. */
function* cut(changes: Changes, maxChars: number): Generator<Changes, void> {
  const { rows, ops, watermarks, idle } = changes;
  if ((changes.chars ?? maxChars) < maxChars && rows.length <= SEGMENT_ROWS) return yield changes;
  let start = 0;
  let mark = 0;
  do {
    let end = start;
    for (let chars = 0; end < rows.length && chars < maxChars && end - start < SEGMENT_ROWS; end++) {
      chars += sizeOf(rows[end], JSON_CHARS);
    }
    if (ops !== null && ops[end - 1] === UPDATE_BEFORE && ops[end] === UPDATE_AFTER) end++;
    if (end - start === rows.length) return yield changes;
    const partWatermarks: number[] = [];
    for (; mark < watermarks.length && watermarks[mark] <= end; mark += 2)
      partWatermarks.push(watermarks[mark] - start, watermarks[mark + 1]);
    yield {
      rows: rows.slice(start, end),
      ops: ops?.slice(start, end) ?? null,
      watermarks: partWatermarks,
      idle: idle && end === rows.length,
      deleteTimes: changes.deleteTimes?.flatMap(([row, time]) =>
        row >= start && row < end ? [[row - start, time]] : [],
      ),
    };
    start = end;
  } while (start < rows.length);
}
