import { END, type StateEntry } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { Memtable } from "./memtable.ts";
import { firstFrom, type Slot } from "./slot.ts";

const MAX_CHUNK = 128;
/** A range stops short once its entries take this much memory. */
export const RANGE_BYTES = 4 * 1024 * 1024;

/** Slots in key order. They lie in short chunks, so that an insert moves few however many there are. */
export class SortedSlots {
  /** None is empty. */
  chunks: Slot[][] = [];

  find(key: string): Slot | undefined {
    const chunk = this.chunks[this.#chunkOf(key)];
    if (chunk === undefined) return undefined;
    const slot = chunk[firstFrom(chunk, key)];
    return slot.key === key ? slot : undefined;
  }

  /** Its key must be new. */
  insert(slot: Slot): void {
    const { chunks } = this;
    // A literal has no spare room, which a push would add, and most groups stay tiny.
    if (chunks.length === 0) {
      this.chunks = [[slot]];
      return;
    }
    const at = this.#chunkOf(slot.key);
    if (at === chunks.length) {
      const last = chunks[at - 1];
      if (last.length < MAX_CHUNK) last.push(slot);
      else chunks.push([slot]);
      return;
    }
    const chunk = chunks[at];
    let place = chunk.length;
    for (const end = firstFrom(chunk, slot.key); place > end; place--) chunk[place] = chunk[place - 1];
    chunk[place] = slot;
    if (chunk.length > MAX_CHUNK) chunks.splice(at + 1, 0, chunk.splice(MAX_CHUNK / 2));
  }

  remove(key: string): Slot | undefined {
    const at = this.#chunkOf(key);
    const chunk = this.chunks[at];
    if (chunk === undefined) return undefined;
    const place = chunk[0].key === key ? 0 : firstFrom(chunk, key);
    const slot = chunk[place];
    if (slot.key !== key) return undefined;
    if (chunk.length === 1) this.chunks.splice(at, 1);
    else if (place === 0) chunk.shift();
    else chunk.splice(place, 1);
    return slot;
  }

  retain(keep: (slot: Slot) => boolean): void {
    this.chunks = this.chunks.map((chunk) => chunk.filter(keep)).filter((chunk) => chunk.length > 0);
  }

  /** The first `limit` entries with `from` ≤ key < `to`, or fewer if they are large. */
  forward(from: string, to: string, limit: number, memtable: Memtable): StateEntry<Value>[] {
    const { chunks } = this;
    const entries: StateEntry<Value>[] = [];
    let bytes = 0;
    let at = from === "" ? 0 : this.#chunkOf(from);
    let place = from === "" || at === chunks.length ? 0 : firstFrom(chunks[at], from);
    for (; at < chunks.length; at++, place = 0) {
      const chunk = chunks[at];
      const inside = to === END || lastKey(chunk) < to;
      for (; place < chunk.length; place++) {
        const slot = chunk[place];
        if (entries.length >= limit || bytes > RANGE_BYTES || !(inside || slot.key < to)) return entries;
        entries.push(entryOf(slot, memtable));
        bytes += slot.bytes;
      }
    }
    return entries;
  }

  /** The same from the other end, last first. */
  backward(from: string, to: string, limit: number, memtable: Memtable): StateEntry<Value>[] {
    const { chunks } = this;
    const entries: StateEntry<Value>[] = [];
    let bytes = 0;
    const end = to === END ? chunks.length : this.#chunkOf(to);
    for (let at = Math.min(end, chunks.length - 1); at >= 0; at--) {
      const chunk = chunks[at];
      for (let place = (at === end ? firstFrom(chunk, to) : chunk.length) - 1; place >= 0; place--) {
        const slot = chunk[place];
        if (entries.length >= limit || bytes > RANGE_BYTES || slot.key < from) return entries;
        entries.push(entryOf(slot, memtable));
        bytes += slot.bytes;
      }
    }
    return entries;
  }

  /** The first chunk that has a key not below this one. Keys mostly rise, so the end is tried first. */
  #chunkOf(key: string): number {
    const { chunks } = this;
    let high = chunks.length - 1;
    if (high < 0 || lastKey(chunks[high]) < key) return high + 1;
    let low = 0;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (lastKey(chunks[middle]) < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function lastKey(chunk: readonly Slot[]): string {
  return chunk[chunk.length - 1].key;
}

function entryOf(slot: Slot, memtable: Memtable): StateEntry<Value> {
  // Every slot in the list is live, so decoding gives a value.
  return { key: slot.key, value: slot.value === undefined ? (memtable.decode(slot) as Value) : slot.value };
}
