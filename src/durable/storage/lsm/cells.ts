// Cells: a hash map of slots in front of the runs. A slot with no value records that the key is absent.
import { unpack } from "../../../engine/core/pack.ts";
import { END, type StateEntry, type ValueState } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { Memtable, SpaceHost } from "./memtable.ts";
import type { Runs } from "./runs.ts";
import { byKey, firstFrom, type LineSink, type Owner, Slot, type Space, UNKNOWN } from "./slot.ts";

export class StoredCells<V extends Value> implements ValueState<V>, Space, Owner {
  readonly prefix: string;
  readonly group = null;
  isRead = false;
  readonly #host: SpaceHost;
  readonly #memtable: Memtable;
  #slots = new Map<string, Slot>();
  /** A put nearly always follows a get of the same key. */
  #last: Slot | undefined;
  /** Kept once a reader has asked: the slots that are not clean, and some that have been dropped since. */
  #written: Slot[] | null = null;
  #isSorted = false;

  constructor(host: SpaceHost, prefix: string) {
    this.prefix = prefix;
    this.#host = host;
    this.#memtable = host.memtable;
  }

  // The casts to V hold because a space gives back what was put in it.
  get(key: string): V | undefined {
    const slot = this.#slots.get(key);
    if (slot === undefined || slot.value === undefined) return this.#fetch(key, slot) as V | undefined;
    slot.used = true;
    this.#last = slot;
    return slot.value as V;
  }

  put(key: string, value: V): void {
    this.#memtable.checkWritable();
    const last = this.#last;
    const slot = last !== undefined && last.key === key ? last : this.#slots.get(key);
    if (slot?.dirty) slot.value = value;
    else this.#write(slot ?? this.#add(key), value);
  }

  delete(key: string): void {
    this.#memtable.checkWritable();
    const runs = this.#host.runs();
    const slot = this.#slots.get(key);
    if (slot === undefined ? runs.isEmpty : !slot.isLive) return;
    this.#write(slot ?? this.#add(key), undefined);
  }

  range(from: string, limit: number): StateEntry<V>[] {
    const entries: StateEntry<V>[] = [];
    if (limit > 0) this.scan(from, (key, value) => entries.push({ key, value }) < limit);
    return entries;
  }

  /** Visits entries in order until `visit` gives false. It caches none, and `visit` must not use the store. */
  scan(from: string, visit: (key: string, value: V) => boolean): void {
    const stored = this.#host.runs().cells(this.prefix + from, this.prefix + END);
    const written = this.#sortedWrites();
    let at = firstFrom(written, from);
    for (let cursor = stored.nextLive(); ; cursor = stored.nextLive()) {
      const key = cursor === undefined ? END : cursor.key.slice(this.prefix.length);
      let replaced = false;
      for (; at < written.length && written[at].key <= key; at++) {
        const slot = written[at];
        if (slot.isClean) continue;
        replaced = slot.key === key;
        if (slot.isLive && !visit(slot.key, (slot.value === undefined ? unpack(slot.text) : slot.value) as V)) return;
      }
      if (cursor === undefined || (!replaced && !visit(key, unpack(cursor.value) as V))) return;
    }
  }

  replay(key: string, text: string): void {
    const slot = this.#slots.get(key) ?? this.#add(key);
    if (!slot.dirty) this.#memtable.touch(slot);
    slot.text = text;
  }

  forget(slot: Slot): void {
    this.#slots.delete(slot.key);
    this.#last = undefined;
  }

  unflushedLines(sink: LineSink): void {
    for (const slot of this.#slots.values()) if (!slot.isClean) sink(this.prefix + slot.key, slot.text);
  }

  flush(runs: Runs, sink: LineSink): void {
    for (const slot of this.#sortedWrites()) {
      if (slot.isClean) continue;
      this.#memtable.flush(slot, runs, sink);
      if (!slot.isLive) this.#drop(slot);
    }
    this.#written = null;
  }

  evict(all: boolean, wanted: () => boolean): void {
    for (const slot of this.#slots.values()) {
      if (!wanted()) return;
      if (slot.isClean && (all || !slot.used)) this.#drop(slot);
      slot.used = false;
    }
  }

  clear(): void {
    this.#slots = new Map();
    this.#last = undefined;
    this.#written = null;
  }

  #fetch(key: string, cached: Slot | undefined): Value | undefined {
    this.isRead = true;
    const runs = this.#host.runs();
    let slot = cached ?? this.#slots.get(key);
    if (slot === undefined) {
      if (runs.isEmpty) return undefined;
      slot = new Slot(this, key, 0);
      this.#memtable.load(slot, runs.get(this.prefix + key, null));
      this.#slots.set(key, slot);
    } else slot.used = true;
    const value = slot.value === undefined ? this.#memtable.decode(slot) : slot.value;
    this.#last = slot;
    this.#host.relieve();
    return value;
  }

  #add(key: string): Slot {
    const slot = new Slot(this, key, this.#host.runs().isEmpty ? 0 : UNKNOWN);
    this.#slots.set(key, slot);
    return slot;
  }

  #write(slot: Slot, value: Value | undefined): void {
    if (!slot.dirty) {
      const wasClean = slot.isClean;
      this.#memtable.touch(slot);
      if (wasClean && this.#written !== null) {
        this.#isSorted = false;
        if (this.#written.push(slot) > 2 * this.#slots.size) this.#written = null;
      }
    }
    slot.value = value;
    slot.text = "";
    this.#host.relieve();
  }

  #drop(slot: Slot): void {
    this.#memtable.heapBytes -= slot.bytes;
    this.forget(slot);
  }

  /** The sort is adaptive, so after a few more writes it costs about one pass. */
  #sortedWrites(): Slot[] {
    if (this.#written === null || !this.#isSorted) {
      this.#written = (this.#written ?? [...this.#slots.values()]).filter((slot) => !slot.isClean).sort(byKey);
      this.#isSorted = true;
    }
    return this.#written;
  }
}
