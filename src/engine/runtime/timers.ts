import { integerKey, leadingInteger } from "../core/key.ts";
import { END, type MapState } from "../core/state.ts";
import type { Value } from "../core/types/value.ts";

/** `fire` reads in growing chunks, so that it reads little when little is due. */
const FIRST_CHUNK = 4;
const MAX_CHUNK = 256;

/** Stored entries in order of time and then of id. It serves both as a timer queue and as a buffer of waiting rows. */
export class Timers<V extends Value> {
  readonly #entries: MapState<V>;
  /** No entry is earlier than this. Undefined until it has been read. */
  #next: number | undefined;
  /** While `fire` runs, the time of the last entry in the chunk that it has read. */
  #chunkEnd = -Infinity;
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
    }
    return this.#next;
  }

  /** Replaces any entry with the same time and id. */
  set(time: number, id: string, value: V): void {
    if (time < this.next) this.#next = time;
    if (time <= this.#chunkEnd) this.#chunkIsStale = true;
    this.#entries.put("", integerKey(time) + id, value);
  }

  /** Removes each entry up to the watermark and hands it to `onTimer`, which may set further ones. */
  fire(watermark: number, onTimer: (value: V, time: number) => void): void {
    for (let limit = FIRST_CHUNK; this.next <= watermark; ) {
      const chunk = this.#entries.range("", integerKey(this.next), END, limit);
      if (chunk.length === 0) this.#next = Infinity;
      this.#chunkIsStale = false;
      this.#chunkEnd = chunk.length > 0 ? leadingInteger(chunk[chunk.length - 1].key) : -Infinity;
      for (const { key, value } of chunk) {
        const time = leadingInteger(key);
        this.#next = time;
        if (time > watermark) break;
        this.#entries.delete("", key);
        onTimer(value, time);
        if (this.#chunkIsStale) break;
      }
      limit = this.#chunkIsStale ? FIRST_CHUNK : Math.min(limit * 4, MAX_CHUNK);
    }
    this.#chunkEnd = -Infinity;
  }
}
