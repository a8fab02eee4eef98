import { integerKey, leadingInteger } from "../core/key.ts";
import { END, type MapState } from "../core/state.ts";
import type { Value } from "../core/types/value.ts";

/** `due` reads in growing chunks, so that it reads little when little is due. */
const FIRST_CHUNK = 4;
const MAX_CHUNK = 256;

/** Stored entries in order of time and then of id. It serves both as a timer queue and as a buffer of waiting rows. */
export class Timers<V extends Value> {
  readonly #entries: MapState<V>;
  /** No entry is earlier than this. Undefined until it has been read. */
  #next: number | undefined;
  /** No entry has a lesser key. Reading from here passes over none of the deleted entries that have the same time. */
  #floor = "";
  /** While `due` runs, the key of the last entry in the chunk that it has read. */
  #chunkEnd = "";
  /** An entry has been set within that chunk, so the rest of the chunk must be read again. */
  #chunkIsStale = false;

  constructor(entries: MapState<V>) {
    this.#entries = entries;
  }

  /** The time of the earliest entry, or Infinity. */
  get next(): number {
    if (this.#next === undefined) {
      const [first] = this.#entries.range("", "", END, 1);
      this.#next = first === undefined ? Infinity : leadingInteger(first.key);
      this.#floor = first?.key ?? END;
    }
    return this.#next;
  }

  /** Replaces any entry with the same time and id. */
  set(time: number, id: string, value: V): void {
    const key = integerKey(time) + id;
    if (time < this.next) this.#next = time;
    if (key < this.#floor) this.#floor = key;
    if (key <= this.#chunkEnd) this.#chunkIsStale = true;
    this.#entries.put("", key, value);
  }

  /** Removes and gives each entry up to the watermark. The loop over them may set further ones. */
  *due(watermark: number): Generator<[value: V, time: number], void> {
    for (let limit = FIRST_CHUNK; this.next <= watermark; ) {
      const chunk = this.#entries.range("", this.#floor, END, limit);
      if (chunk.length === 0) this.#next = Infinity;
      this.#chunkIsStale = false;
      this.#chunkEnd = chunk.at(-1)?.key ?? "";
      for (const { key, value } of chunk) {
        const time = leadingInteger(key);
        this.#next = time;
        this.#floor = key;
        if (time > watermark) break;
        this.#entries.delete("", key);
        yield [value, time];
        if (this.#chunkIsStale) break;
      }
      limit = this.#chunkIsStale ? FIRST_CHUNK : Math.min(limit * 4, MAX_CHUNK);
    }
    this.#chunkEnd = "";
  }
}
