// Cuts a table or a result into parts for a receiver: a snapshot first, where the log alone will not do, then the log.
import { encodeSegment, NO_WATERMARK } from "../../engine/core/segment/segment.ts";
import type { LogEntry } from "../relation/changelog.ts";
import type { Relation } from "../relation/relation.ts";
import type { Offset, Part } from "../rpc/delivery.ts";

/** A commit of up to this many characters goes in one push. A request of 1 MB stays well below it. */
const WHOLE_COMMIT_CHARS = 8 * 2 ** 20;

export class Parts {
  readonly #relation: Relation;
  readonly #updating: boolean;
  readonly #pageRows: number;

  constructor(relation: Relation, updating: boolean, pageRows: number) {
    this.#pageRows = pageRows;
    this.#relation = relation;
    this.#updating = updating;
  }

  head(): Offset {
    const { end, rows } = this.#relation.log;
    return { position: end, rows };
  }

  /** Where a new receiver starts. With `history` it gets each change, if all are still kept. */
  start(history: boolean): Offset {
    const { log } = this.#relation;
    if (log.start === 0 && (history || !this.#updating || log.end === 0)) return { position: 0, rows: 0 };
    // Of append-only rows that retention has taken, only the watermark is left, as a snapshot with no rows.
    const position = this.#updating ? log.end : log.start;
    return { position, rows: log.offsetAt(position), snapshot: { page: null } };
  }

  /** About `chars` of them. None when `from` is the head, or is no longer kept. */
  read(from: Offset, chars: number): Part[] {
    const { log } = this.#relation;
    if (from.position < log.start) return [];
    if (from.snapshot) return [this.#snapshotPage(from, from.snapshot.page)];
    if (from.position >= log.end) return [];
    let entries = log.read(from.position, chars);
    if (!from.split && !entries[entries.length - 1].last) entries = this.#wholeCommit(entries) ?? entries;
    return entries.map(({ segmentNumber: index, rowOffset: offset, length, last, text }) => ({
      segment: text,
      to: { position: index + 1, rows: offset + length, ...(!last && { split: true }) },
    }));
  }

  /** The entries and the rest of their commit, or null when that is too much. */
  #wholeCommit(start: readonly LogEntry[]): LogEntry[] | null {
    const entries = [...start];
    let chars = entries.reduce((sum, entry) => sum + entry.text.length, 0);
    while (!entries[entries.length - 1].last) {
      const [next] = this.#relation.log.read(entries[entries.length - 1].segmentNumber + 1, 1);
      chars += next.text.length;
      if (chars > WHOLE_COMMIT_CHARS) return null;
      entries.push(next);
    }
    return entries;
  }

  #snapshotPage({ position, rows: count }: Offset, page: string | null): Part {
    const { log } = this.#relation;
    const { rows, next } = this.#updating
      ? this.#relation.snapshot(position, page, this.#pageRows)
      : { rows: [], next: null };
    const watermark = next === null ? log.watermarkAt(position) : NO_WATERMARK;
    const watermarks = watermark === NO_WATERMARK ? [] : [rows.length, watermark];
    return {
      segment: encodeSegment({ rows, ops: null, watermarks, idle: next === null && position === log.end && log.idle }),
      to: { position, rows: count, ...(next !== null && { snapshot: { page: next } }) },
    };
  }
}
