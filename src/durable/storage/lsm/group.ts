// What memory holds of one group: live slots in order, unflushed deletions apart from them so that a range never
// steps over one, and the ranges in which the disk has nothing more to add.
import { END, type StateEntry, successor } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import { detached } from "../pieces.ts";
import { type Coverage, coveredAbove, coveredBelow, EVERYTHING, NOTHING, withRange } from "./coverage.ts";
import { ENTRY, FLOOR, lesserKey, packFloor } from "./lines.ts";
import type { Memtable } from "./memtable.ts";
import type { Runs } from "./runs.ts";
import { byKey, type LineSink, type Owner, Slot, UNKNOWN } from "./slot.ts";
import { RANGE_BYTES, SortedSlots } from "./sorted-slots.ts";

/** What a group needs of its space. */
export interface GroupHost {
  readonly prefix: string;
  readonly memtable: Memtable;
  readonly readAhead: number;
  readonly floorDeletes: number;
  runs(): Runs;
  /** Tells it that the group holds no slot any more. */
  emptied(group: Group): void;
}

export class Group extends SortedSlots implements Owner {
  readonly name: string;
  readonly prefix: string;
  coverage: Coverage;
  isRead = false;
  used = false;
  /** Whether any slot may be dirty or unflushed. */
  isWritten = false;
  readonly #host: GroupHost;
  #deleted: Map<string, Slot> | null = null;

  constructor(host: GroupHost, name: string, coverage: Coverage) {
    super();
    this.name = name;
    this.prefix = host.prefix + name + ENTRY;
    this.coverage = coverage;
    this.#host = host;
  }

  get group(): string {
    return this.#host.prefix + this.name;
  }

  get isEmpty(): boolean {
    return this.chunks.length === 0 && !this.#deleted?.size;
  }

  get(key: string): Value | undefined {
    const { memtable } = this.#host;
    const slot = this.find(key);
    if (slot !== undefined) return slot.value === undefined ? memtable.decode(slot) : slot.value;
    if (this.#covers(key) || this.#deleted?.has(key)) return undefined;
    const text = this.#host.runs().get(this.prefix + key, this.group);
    return text === "" ? undefined : this.#cache(key, text).value;
  }

  /** Takes a decoded value, or else a packed one. */
  put(key: string, value: Value | undefined, text: string): void {
    let slot = this.find(key);
    if (slot === undefined) {
      slot = this.#deleted?.get(key);
      if (slot === undefined) slot = new Slot(this, key, this.#covers(key) ? 0 : UNKNOWN);
      else this.#deleted?.delete(key);
      this.insert(slot);
    }
    this.#write(slot, value, text);
  }

  delete(key: string): void {
    let slot = this.remove(key);
    if (slot === undefined) {
      if (this.#covers(key) || this.#deleted?.has(key)) return;
      slot = new Slot(this, key, UNKNOWN);
    }
    if (slot.stored !== 0) {
      this.#deleted ??= new Map();
      this.#deleted.set(key, slot);
    }
    this.#write(slot, undefined, "");
  }

  range(from: string, to: string, limit: number, backward: boolean): StateEntry<Value>[] {
    const { memtable } = this.#host;
    if (this.coverage === EVERYTHING) {
      return backward ? this.backward(from, to, limit, memtable) : this.forward(from, to, limit, memtable);
    }
    for (let mayLoad = true; ; ) {
      const edge = backward ? coveredBelow(this.coverage, to) : coveredAbove(this.coverage, from);
      const whole = backward ? edge <= from : edge >= to;
      const entries = backward
        ? this.backward(whole ? from : edge, to, limit, memtable)
        : this.forward(from, whole ? to : edge, limit, memtable);
      if (whole || entries.length >= limit || !mayLoad) return entries;
      mayLoad = this.#load(edge, backward ? from : to, limit - entries.length, backward);
    }
  }

  forget(): void {
    if (this.isEmpty) this.#host.emptied(this);
  }

  unflushedSlots(): Slot[] {
    const slots: Slot[] = [];
    for (const chunk of this.chunks) for (const slot of chunk) if (!slot.isClean) slots.push(slot);
    return this.#deleted?.size ? [...slots, ...this.#deleted.values()].sort(byKey) : slots;
  }

  flush(runs: Runs, sink: LineSink): void {
    const { memtable, floorDeletes } = this.#host;
    const slots = this.unflushedSlots();
    // A queue deletes from its front. A floor spares every later read from stepping over what was deleted.
    let floor = slots.length < floorDeletes ? "" : this.#emptyFront();
    if (floor !== "" && slots[floorDeletes - 1].key < floor) sink(this.group + FLOOR, packFloor(floor));
    else floor = "";
    for (const slot of slots) {
      if (slot.key >= floor) memtable.flush(slot, runs, sink);
      if (!slot.isLive) memtable.heapBytes -= slot.bytes;
    }
    this.#deleted = null;
    this.isWritten = false;
  }

  /** Drops the clean slots. */
  evict(): void {
    const front = this.#emptyFront();
    let bytes = 0;
    this.retain((slot) => {
      if (slot.isClean) bytes += slot.bytes;
      return !slot.isClean;
    });
    if (bytes > 0) this.coverage = front === "" ? NOTHING : ["", front];
    this.#host.memtable.heapBytes -= bytes;
  }

  /** A key below which the group is known to have no entry. */
  #emptyFront(): string {
    return lesserKey(coveredAbove(this.coverage, ""), this.chunks[0]?.[0].key ?? END);
  }

  #covers(key: string): boolean {
    return this.coverage === EVERYTHING || coveredAbove(this.coverage, key) !== key;
  }

  #write(slot: Slot, value: Value | undefined, text: string): void {
    if (!slot.dirty) this.#host.memtable.touch(slot);
    slot.value = value;
    slot.text = text;
  }

  /**
   * Extends the coverage from `edge` by `count` entries or up to `goal`, and then a little further.
   * False if it stopped short because the entries are large.
   */
  #load(edge: string, goal: string, count: number, backward: boolean): boolean {
    const lines = this.#host.runs().entries(this.group, backward ? "" : edge, backward ? edge : END, backward);
    if (lines === null) {
      this.coverage = EVERYTHING;
      return true;
    }
    let reached = backward ? "" : END;
    let needed = count;
    let ahead = this.#host.readAhead;
    let bytes = 0;
    let large = false;
    for (let cursor = lines.nextLive(); cursor !== undefined; cursor = lines.nextLive()) {
      const key = detached(cursor.key.slice(this.prefix.length));
      const inside = backward ? key >= goal : key < goal;
      ahead -= 1 + (cursor.chars >>> 10);
      if (!this.#deleted?.has(key)) {
        bytes += (this.find(key) ?? this.#cache(key, cursor.value)).bytes;
        needed--;
      }
      large = bytes > RANGE_BYTES;
      if (large || (ahead <= 0 && (needed <= 0 || !inside))) {
        reached = backward ? key : successor(key);
        break;
      }
    }
    this.coverage = backward ? withRange(this.coverage, reached, edge) : withRange(this.coverage, edge, reached);
    return !large;
  }

  #cache(key: string, text: string): Slot {
    const slot = new Slot(this, key, 0);
    this.#host.memtable.load(slot, text);
    this.insert(slot);
    return slot;
  }
}
