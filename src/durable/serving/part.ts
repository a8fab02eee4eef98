// A *part* is a stretch of an answer that is rendered at once: a page, a frame or some rows of an export. Its bytes are
// in the relation's cache. If they are evicted before a slow client has taken them all, they are rendered again.

import type { Relation } from "../relation/relation.ts";
import type { Rendered, Renderer } from "./pages.ts";

/** Rendering and encoding a character takes this many times as long as copying one. */
const RENDER_COST = 3;

const ENCODER = new TextEncoder();

/** How a part's texts are joined. */
export interface Layout {
  readonly before: string;
  readonly between: string;
  readonly after: string;
}

/** The layout of a JSON array's items. */
export function listIn(before: string, after: string): Layout {
  return { before, between: ",", after };
}

export function join(texts: readonly string[], { before, between, after }: Layout): string {
  return before + texts.join(between) + after;
}

export class Part {
  readonly length: number;
  readonly #relation: Relation;
  readonly #render: Renderer;
  readonly #layout: Layout;
  #holders = 0;

  constructor(relation: Relation, { texts, again }: Rendered, layout: Layout) {
    this.#relation = relation;
    this.#render = again;
    this.#layout = layout;
    this.length = this.#encode(texts).length;
  }

  cachedBytes(): Uint8Array | undefined {
    return this.#relation.cache.get<Uint8Array>(this);
  }

  /** Null if that takes another call. */
  renderAgain(): Uint8Array | null {
    const texts = this.#render();
    return texts && this.#encode(texts);
  }

  /** Each `hold` needs a `release`. The bytes leave the cache with the last. */
  hold(): void {
    this.#holders++;
  }

  release(): void {
    if (--this.#holders === 0) this.#relation.cache.delete(this);
  }

  #encode(texts: readonly string[]): Uint8Array {
    const { cache, meter } = this.#relation;
    const bytes = ENCODER.encode(join(texts, this.#layout));
    meter.spendChars(RENDER_COST * bytes.length);
    cache.set(this, bytes, bytes.length);
    return bytes;
  }
}
