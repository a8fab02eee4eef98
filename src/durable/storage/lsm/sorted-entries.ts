import { END, type StateEntry } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { Memtable } from "./memtable.ts";
import { type MemtableEntry, seekEntry } from "./memtable-entry.ts";

const MAX_LEAF_ENTRIES = 128;
/** A range read stops short once its entries take this much memory. Every open scan of every operator holds as much. */
export const MAX_RANGE_BYTES = 512 * 1024;

/** Live entries in key order. They lie in short arrays, like the leaves of a B-tree, so that an insert moves few. */
export class SortedEntries {
  /** None is empty. */
  protected leaves: MemtableEntry[][] = [];

  find(key: string): MemtableEntry | undefined {
    const leaf = this.leaves[this.#leafOf(key)];
    if (leaf === undefined) return undefined;
    const entry = leaf[seekEntry(leaf, key)];
    return entry.key === key ? entry : undefined;
  }

  /** Its key must be new. */
  insert(entry: MemtableEntry): void {
    const { leaves } = this;
    // Most groups stay tiny, and an array literal takes less memory than an array that was pushed to.
    if (leaves.length === 0) {
      this.leaves = [[entry]];
      return;
    }
    const at = this.#leafOf(entry.key);
    if (at === leaves.length) {
      const last = leaves[at - 1];
      if (last.length < MAX_LEAF_ENTRIES) last.push(entry);
      else leaves.push([entry]);
      return;
    }
    const leaf = leaves[at];
    const position = seekEntry(leaf, entry.key);
    for (let i = leaf.length; i > position; i--) leaf[i] = leaf[i - 1];
    leaf[position] = entry;
    if (leaf.length > MAX_LEAF_ENTRIES) leaves.splice(at + 1, 0, leaf.splice(MAX_LEAF_ENTRIES / 2));
  }

  remove(key: string): MemtableEntry | undefined {
    const at = this.#leafOf(key);
    const leaf = this.leaves[at];
    if (leaf === undefined) return undefined;
    const position = leaf[0].key === key ? 0 : seekEntry(leaf, key);
    const entry = leaf[position];
    if (entry.key !== key) return undefined;
    if (leaf.length === 1) this.leaves.splice(at, 1);
    else if (position === 0) leaf.shift();
    else leaf.splice(position, 1);
    return entry;
  }

  retain(keep: (entry: MemtableEntry) => boolean): void {
    this.leaves = this.leaves.map((leaf) => leaf.filter(keep)).filter((leaf) => leaf.length > 0);
  }

  /** The first `limit` entries with `from` ≤ key < `to`, or fewer if they are large. */
  forward(from: string, to: string, limit: number, memtable: Memtable): StateEntry<Value>[] {
    const { leaves } = this;
    const found: StateEntry<Value>[] = [];
    let bytes = 0;
    let at = from === "" ? 0 : this.#leafOf(from);
    let position = from === "" || at === leaves.length ? 0 : seekEntry(leaves[at], from);
    for (; at < leaves.length; at++, position = 0) {
      const leaf = leaves[at];
      const isLeafInBounds = to === END || lastKey(leaf) < to;
      for (; position < leaf.length; position++) {
        const entry = leaf[position];
        if (found.length >= limit || bytes > MAX_RANGE_BYTES) return found;
        if (!isLeafInBounds && entry.key >= to) return found;
        found.push(toStateEntry(entry, memtable));
        bytes += entry.heapBytes;
      }
    }
    return found;
  }

  /** The same from the other end, last first. */
  backward(from: string, to: string, limit: number, memtable: Memtable): StateEntry<Value>[] {
    const { leaves } = this;
    const found: StateEntry<Value>[] = [];
    let bytes = 0;
    const end = to === END ? leaves.length : this.#leafOf(to);
    for (let at = Math.min(end, leaves.length - 1); at >= 0; at--) {
      const leaf = leaves[at];
      const entriesBelow = at === end ? seekEntry(leaf, to) : leaf.length;
      for (let position = entriesBelow - 1; position >= 0; position--) {
        const entry = leaf[position];
        if (found.length >= limit || bytes > MAX_RANGE_BYTES || entry.key < from) return found;
        found.push(toStateEntry(entry, memtable));
        bytes += entry.heapBytes;
      }
    }
    return found;
  }

  /** The first leaf that has a key not below this one. Keys mostly rise, so the end is tried first. */
  #leafOf(key: string): number {
    const { leaves } = this;
    let high = leaves.length - 1;
    if (high < 0 || lastKey(leaves[high]) < key) return high + 1;
    let low = 0;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (lastKey(leaves[middle]) < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function lastKey(leaf: readonly MemtableEntry[]): string {
  return leaf[leaf.length - 1].key;
}

function toStateEntry(entry: MemtableEntry, memtable: Memtable): StateEntry<Value> {
  // Every entry in the list is live, so decoding gives a value.
  return { key: entry.key, value: entry.value === undefined ? (memtable.decode(entry) as Value) : entry.value };
}
