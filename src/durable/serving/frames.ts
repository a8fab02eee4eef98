// The frames of a stream. Subscribers at the same place get the same bytes, which are made once.
import { rowWriter } from "../../engine/formats/output.ts";
import { type Place, renderSnapshot } from "../relation/snapshot.ts";
import { type Cursor, insertJson, renderChanges, type Style, writeCursor } from "./changes.ts";
import { NO_FILTER } from "./filter.ts";
import type { Source } from "./source.ts";

const FRAME_SIZE = { rows: Number.POSITIVE_INFINITY, chars: 128 * 1024 };
const KEPT_BYTES = 1024 * 1024;
const FRAME_BYTES = 256;

const ENCODER = new TextEncoder();

/** `data` is JSON, which has no line break. */
export function frame(event: string, data: string, id?: string): Uint8Array {
  return ENCODER.encode(`event: ${event}\n${id === undefined ? "" : `id: ${id}\n`}data: ${data}\n\n`);
}

export const COMMENT = ENCODER.encode(":\n\n");

interface Frame<Next> {
  /** Null if there was nothing to show. */
  readonly bytes: Uint8Array | null;
  readonly next: Next;
}

class FrameCache<Next> {
  readonly #frames = new Map<string, Frame<Next>>();
  #bytes = 0;

  get(key: string, render: () => Frame<Next>): Frame<Next> {
    const cached = this.#frames.get(key);
    if (cached !== undefined) return cached;
    for (const [oldKey, old] of this.#frames) {
      if (this.#bytes < KEPT_BYTES) break;
      this.#frames.delete(oldKey);
      this.#bytes -= FRAME_BYTES + (old.bytes?.length ?? 0);
    }
    const made = render();
    this.#frames.set(key, made);
    this.#bytes += FRAME_BYTES + (made.bytes?.length ?? 0);
    return made;
  }
}

export class Frames {
  readonly #source: Source;
  #changes = new FrameCache<Cursor>();
  #snapshots = new FrameCache<Place | null>();

  constructor(source: Source) {
    this.#source = source;
  }

  /** There must be a change after the cursor. */
  changes(from: Cursor, style: Style): Frame<Cursor> {
    return this.#changes.get(`${style.mode} ${style.numbers} ${from.index} ${from.offset}`, () => {
      const { texts, cursor } = renderChanges(this.#source, from, style, FRAME_SIZE);
      return { bytes: changesFrame(texts, writeCursor(this.#source, cursor)), next: cursor };
    });
  }

  snapshot(at: number, place: Place, style: Style): Frame<Place | null> {
    const { schema, log } = this.#source;
    return this.#snapshots.get(`${style.numbers} ${log.start} ${at} ${place.skip} ${place.from}`, () => {
      const write = rowWriter(schema.columns, style);
      const page = renderSnapshot(this.#source, at, place, NO_FILTER, FRAME_SIZE, (row) => insertJson(write(row)));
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
