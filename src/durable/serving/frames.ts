// The frames of a stream of server-sent events. Subscribers at the same place get the same bytes, which are made once.
import type { Row } from "../../engine/core/types/value.ts";
import { rowWriter } from "../../engine/formats/output.ts";
import type { Relation } from "../relation/relation.ts";
import { NO_FILTER } from "../relation/row-filter.ts";
import type { ResumePoint } from "../relation/snapshot.ts";
import { type ChangeStyle, insertJson, renderChanges } from "./changes.ts";
import type { Cursor } from "./cursors.ts";
import { writeCursor } from "./cursors.ts";
import { columnsJson, type Rendered, renderSnapshot } from "./pages.ts";
import { listIn, Part } from "./part.ts";

const FRAME_SIZE = { rows: Number.POSITIVE_INFINITY, chars: 128 * 1024 };
/**
 * How much of the latest frames of each kind is kept for other subscribers, and what a frame counts beside its bytes.
 */
const RECENT_BYTES = 1024 * 1024;
const ENTRY_BYTES = 1024;
const FRAME_END = "\n\n";

const ENCODER = new TextEncoder();

/** `data` is JSON, which has no line break. */
export function frame(event: string, data: string, id?: string): Uint8Array {
  return ENCODER.encode(frameStart(event, id) + data + FRAME_END);
}

function frameStart(event: string, id?: string): string {
  return `event: ${event}\n${id === undefined ? "" : `id: ${id}\n`}data: `;
}

export const COMMENT = ENCODER.encode(`:${FRAME_END}`);

interface SseFrame<Next> {
  /** Null if there was nothing to show. */
  readonly part: Part | null;
  readonly next: Next;
}

class RecentFrames<Next> {
  readonly #frames = new Map<string, { readonly part: Part; readonly next: Next }>();
  #bytes = 0;

  /** A frame with nothing to show is not kept, since rendering it again may get further. */
  get(key: string, render: () => SseFrame<Next>): SseFrame<Next> {
    const recent = this.#frames.get(key);
    if (recent !== undefined) return recent;
    this.shrink(RECENT_BYTES);
    const { part, next } = render();
    if (part === null) return { part, next };
    part.hold();
    this.#frames.set(key, { part, next });
    this.#bytes += ENTRY_BYTES + part.length;
    return { part, next };
  }

  shrink(bytes: number): void {
    for (const [key, { part }] of this.#frames) {
      if (this.#bytes <= bytes) return;
      this.#frames.delete(key);
      this.#bytes -= ENTRY_BYTES + part.length;
      part.release();
    }
  }
}

export class Frames {
  readonly #relation: Relation;
  readonly #changes = new RecentFrames<Cursor>();
  readonly #snapshots = new RecentFrames<ResumePoint | null>();

  constructor(relation: Relation) {
    this.#relation = relation;
  }

  reset(): Part {
    const { columns, key } = this.#relation.schema;
    const keyNames = key?.map((column) => columns[column].name) ?? null;
    const again = (): string[] => [`"columns":${columnsJson(columns)}`, `"key":${JSON.stringify(keyNames)}`];
    return new Part(this.#relation, { texts: again(), again }, listIn(`${frameStart("reset")}{`, `}${FRAME_END}`));
  }

  /** There must be a change after the cursor. */
  changes(from: Cursor, style: ChangeStyle): SseFrame<Cursor> {
    return this.#changes.get(`${style.mode} ${style.numbers} ${from.segmentNumber} ${from.rowOffset}`, () => {
      const changes = renderChanges(this.#relation, from, style, FRAME_SIZE);
      return { part: this.#changesFrame(changes, writeCursor(this.#relation, changes.cursor)), next: changes.cursor };
    });
  }

  snapshot(at: number, resume: ResumePoint, style: ChangeStyle): SseFrame<ResumePoint | null> {
    const relation = this.#relation;
    return this.#snapshots.get(`${style.numbers} ${relation.log.start} ${at} ${resume.skip} ${resume.from}`, () => {
      const writeRow = rowWriter(relation.schema.columns, style);
      const write = (row: Row): string => insertJson(writeRow(row));
      const rows = renderSnapshot({ relation, at, filter: NO_FILTER, write }, resume, FRAME_SIZE);
      return { part: this.#changesFrame(rows), next: rows.next };
    });
  }

  clear(): void {
    this.#changes.shrink(0);
    this.#snapshots.shrink(0);
  }

  #changesFrame(changes: Rendered, id?: string): Part | null {
    if (changes.texts.length === 0) return null;
    return new Part(this.#relation, changes, listIn(`${frameStart("changes", id)}{"changes":[`, `]}${FRAME_END}`));
  }
}
