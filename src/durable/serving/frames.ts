// The frames of a stream of server-sent events. Subscribers at the same place get the same bytes, which are made once.
import { rowWriter } from "../../engine/formats/output.ts";
import type { Relation } from "../relation/relation.ts";
import { NO_FILTER } from "../relation/row-filter.ts";
import type { ResumePoint } from "../relation/snapshot.ts";
import { type ChangeStyle, insertJson, renderChanges } from "./changes.ts";
import type { Cursor } from "./cursors.ts";
import { writeCursor } from "./cursors.ts";
import { renderSnapshot } from "./pages.ts";

const FRAME_SIZE = { rows: Number.POSITIVE_INFINITY, chars: 128 * 1024 };
/** The size of each cache, and what an entry counts beside its bytes. */
const CACHE_BYTES = 1024 * 1024;
const ENTRY_BYTES = 256;

const ENCODER = new TextEncoder();

/** `data` is JSON, which has no line break. */
export function frame(event: string, data: string, id?: string): Uint8Array {
  return ENCODER.encode(`event: ${event}\n${id === undefined ? "" : `id: ${id}\n`}data: ${data}\n\n`);
}

export const COMMENT = ENCODER.encode(":\n\n");

interface SseFrame<Next> {
  /** Null if there was nothing to show. */
  readonly bytes: Uint8Array | null;
  readonly next: Next;
}

class FrameCache<Next> {
  readonly #frames = new Map<string, SseFrame<Next>>();
  #bytes = 0;

  get(key: string, render: () => SseFrame<Next>): SseFrame<Next> {
    const cached = this.#frames.get(key);
    if (cached !== undefined) return cached;
    for (const [oldKey, old] of this.#frames) {
      if (this.#bytes < CACHE_BYTES) break;
      this.#frames.delete(oldKey);
      this.#bytes -= ENTRY_BYTES + (old.bytes?.length ?? 0);
    }
    const made = render();
    this.#frames.set(key, made);
    this.#bytes += ENTRY_BYTES + (made.bytes?.length ?? 0);
    return made;
  }
}

export class Frames {
  readonly #relation: Relation;
  #changes = new FrameCache<Cursor>();
  #snapshots = new FrameCache<ResumePoint | null>();

  constructor(relation: Relation) {
    this.#relation = relation;
  }

  /** There must be a change after the cursor. */
  changes(from: Cursor, style: ChangeStyle): SseFrame<Cursor> {
    return this.#changes.get(`${style.mode} ${style.numbers} ${from.segmentNumber} ${from.rowOffset}`, () => {
      const { texts, cursor } = renderChanges(this.#relation, from, style, FRAME_SIZE);
      return { bytes: changesFrame(texts, writeCursor(this.#relation, cursor)), next: cursor };
    });
  }

  snapshot(at: number, resume: ResumePoint, style: ChangeStyle): SseFrame<ResumePoint | null> {
    const { schema, log } = this.#relation;
    return this.#snapshots.get(`${style.numbers} ${log.start} ${at} ${resume.skip} ${resume.from}`, () => {
      const write = rowWriter(schema.columns, style);
      const page = renderSnapshot(this.#relation, at, resume, NO_FILTER, FRAME_SIZE, (row) => insertJson(write(row)));
      return { bytes: changesFrame(page.texts), next: page.next };
    });
  }

  clear(): void {
    this.#changes = new FrameCache();
    this.#snapshots = new FrameCache();
  }
}

function changesFrame(texts: readonly string[], id?: string): Uint8Array | null {
  return texts.length === 0 ? null : frame("changes", `{"changes":[${texts.join(",")}]}`, id);
}
