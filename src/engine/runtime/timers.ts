import { integerKey, leadingInteger } from "../core/key.ts";
import { END, type MapState } from "../core/state.ts";
import type { Value } from "../core/types/value.ts";

/** Durable entries in order of time and then of id. It serves both as a timer queue and as a buffer of waiting rows. */
export class Timers<V extends Value> {
  readonly #entries: MapState<V>;
  /** No entry is earlier. Undefined until it has been read. */
  #next: number | undefined;
  /** Counts additions that a walk in progress could have missed. */
  #added = 0;
  #readUpTo = -Infinity;

  constructor(entries: MapState<V>) {
    this.#entries = entries;
  }

  get next(): number {
    this.#next ??= this.#entries.range("", "", END, 1).map(({ key }) => leadingInteger(key))[0] ?? Infinity;
    return this.#next;
  }

  /** Replaces any entry with the same time and id. */
  set(time: number, id: string, value: V): void {
    if (time < this.next) this.#next = time;
    if (time <= this.#readUpTo) this.#added++;
    this.#entries.put("", integerKey(time) + id, value);
  }

  /** Removes each entry up to the watermark and hands it to `fire`, which may set further ones. */
  fire(watermark: number, fire: (value: V, time: number) => void): void {
    for (let limit = 4; this.next <= watermark; ) {
      const entries = this.#entries.range("", integerKey(this.next), END, limit);
      if (entries.length === 0) this.#next = Infinity;
      const added = this.#added;
      this.#readUpTo = entries.length > 0 ? leadingInteger(entries[entries.length - 1].key) : -Infinity;
      for (const { key, value } of entries) {
        const time = leadingInteger(key);
        this.#next = time;
        if (time > watermark) break;
        this.#entries.delete("", key);
        fire(value, time);
        if (added !== this.#added) break;
      }
      limit = added === this.#added ? Math.min(limit * 4, 256) : 4;
    }
    this.#readUpTo = -Infinity;
  }
}
