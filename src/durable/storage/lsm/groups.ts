// Groups: a hash map of the groups that memory holds any of, in front of the runs.
import type { MapState, StateEntry } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { EVERYTHING, NOTHING } from "./coverage.ts";
import { Group, type GroupHost } from "./group.ts";
import { ENTRY } from "./lines.ts";
import { checkKey, type Memtable, type SpaceHost } from "./memtable.ts";
import type { Runs } from "./runs.ts";
import type { LineSink, Space } from "./slot.ts";

/** The group, its lists, its strings' headers and its place in the map. */
const GROUP_BYTES = 360;

export class StoredGroups<V extends Value> implements MapState<V>, Space, GroupHost {
  readonly prefix: string;
  readonly memtable: Memtable;
  readonly readAhead: number;
  readonly floorDeletes: number;
  readonly #host: SpaceHost;
  #groups = new Map<string, Group>();
  /** Calls for one row, and often for many, name the same group. */
  #last: Group | undefined;

  constructor(host: SpaceHost, tuning: Tuning, prefix: string) {
    this.prefix = prefix;
    this.memtable = host.memtable;
    this.readAhead = tuning.readAhead;
    this.floorDeletes = tuning.floorDeletes;
    this.#host = host;
  }

  // The casts to V hold because a space gives back what was put in it.
  get(name: string, key: string): V | undefined {
    const value = this.#forReading(name, true)?.get(key);
    this.#host.relieve();
    return value as V | undefined;
  }

  put(name: string, key: string, value: V): void {
    this.memtable.checkWritable();
    this.#forWriting(name).put(key, value, "");
    this.#host.relieve();
  }

  delete(name: string, key: string): void {
    this.memtable.checkWritable();
    if (this.#find(name) === undefined && this.runs().isEmpty) return;
    this.#forWriting(name).delete(key);
    this.#host.relieve();
  }

  range(name: string, from: string, to: string, limit: number, backward = false): StateEntry<V>[] {
    const entries = this.#forReading(name, false)?.range(from, to, limit, backward) ?? [];
    this.#host.relieve();
    return entries as StateEntry<V>[];
  }

  runs(): Runs {
    return this.#host.runs();
  }

  emptied(group: Group): void {
    // With runs on disk, it is worth remembering that the group is empty.
    if (this.runs().isEmpty && this.#groups.get(group.name) === group) this.#drop(group);
  }

  replay(path: string, text: string): void {
    const split = path.indexOf(ENTRY);
    const group = this.#forWriting(path.slice(0, split));
    if (text === "") group.delete(path.slice(split + 1));
    else group.put(path.slice(split + 1), undefined, text);
  }

  unflushedLines(sink: LineSink): void {
    for (const group of this.#groups.values()) {
      if (group.isWritten) for (const slot of group.unflushedSlots()) sink(group.prefix + slot.key, slot.text);
    }
  }

  flush(runs: Runs, sink: LineSink): void {
    const written: Group[] = [];
    for (const group of this.#groups.values()) if (group.isWritten) written.push(group);
    for (const group of written.sort((a, b) => (a.name < b.name ? -1 : 1))) group.flush(runs, sink);
  }

  evict(all: boolean, wanted: () => boolean): void {
    for (const group of this.#groups.values()) {
      if (!wanted()) return;
      if (all || !group.used) {
        group.evict();
        if (group.isEmpty && !group.used) this.#drop(group);
      }
      group.used = false;
    }
  }

  clear(): void {
    this.#groups = new Map();
    this.#last = undefined;
  }

  #find(name: string): Group | undefined {
    const last = this.#last;
    if (last !== undefined && last.name === name) return last;
    const group = this.#groups.get(name);
    if (group !== undefined) this.#last = group;
    return group;
  }

  /** Undefined if there can be no such group. A range finds out by itself whether the disk has any of it. */
  #forReading(name: string, probe: boolean): Group | undefined {
    let group = this.#find(name);
    if (group === undefined) {
      const runs = this.runs();
      group = this.#groups.get(name);
      if (group === undefined) {
        if (runs.isEmpty) return undefined;
        group = this.#add(name, probe && !runs.mayHoldGroup(this.prefix + name));
      }
    } else group.used = true;
    group.isRead = true;
    return group;
  }

  #forWriting(name: string): Group {
    const group = this.#find(name) ?? this.#add(name, this.runs().isEmpty);
    if (!group.isWritten) {
      checkKey(name);
      group.isWritten = true;
      this.memtable.unflushedBytes += heapBytes(group);
    }
    return group;
  }

  #add(name: string, isNew: boolean): Group {
    const group = new Group(this, name, isNew ? EVERYTHING : NOTHING);
    this.#groups.set(name, group);
    this.memtable.heapBytes += heapBytes(group);
    this.#last = group;
    return group;
  }

  #drop(group: Group): void {
    this.#groups.delete(group.name);
    this.memtable.heapBytes -= heapBytes(group);
    if (group.isWritten) this.memtable.unflushedBytes -= heapBytes(group);
    this.#last = undefined;
  }
}

function heapBytes(group: Group): number {
  return GROUP_BYTES + 2 * group.name.length;
}
