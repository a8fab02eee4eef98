// A map state has one sorted map for each *group*. This is a hash map of the groups that are in memory, wholly or in
// part, in front of the sorted runs. The casts to V hold because a state gives back what was put in it.
import type { MapState, StateEntry } from "../../../engine/core/state.ts";
import type { Value } from "../../../engine/core/types/value.ts";
import type { Tuning } from "../../platform/tuning.ts";
import { CachedGroup, type GroupContext } from "./cached-group.ts";
import { ALL_CACHED, NONE_CACHED } from "./cached-ranges.ts";
import { checkKey, GROUP_ENTRY } from "./lines.ts";
import type { LineSink, LsmContext, LsmState } from "./lsm-state.ts";
import type { Memtable } from "./memtable.ts";
import type { SortedRuns } from "./sorted-runs.ts";

/** The group, its lists, its strings' headers and its place in the map. */
const GROUP_BYTES = 360;

export class LsmMapState<V extends Value> implements MapState<V>, LsmState, GroupContext {
  readonly statePrefix: string;
  readonly memtable: Memtable;
  readonly tuning: Tuning;
  readonly #context: LsmContext;
  #groups = new Map<string, CachedGroup>();
  /** The calls for one row, and often for many, name the same group. This saves them the hash look-up. */
  #lastGroup: CachedGroup | undefined;

  constructor(context: LsmContext, tuning: Tuning, statePrefix: string) {
    this.statePrefix = statePrefix;
    this.memtable = context.memtable;
    this.tuning = tuning;
    this.#context = context;
  }

  get(groupName: string, key: string): V | undefined {
    const value = this.#forReading(groupName, true)?.get(key);
    this.#context.enforceBudget();
    return value as V | undefined;
  }

  put(groupName: string, key: string, value: V): void {
    this.memtable.checkWritable();
    this.memtable.countWrite(groupName.length + key.length, value);
    this.#forWriting(groupName).put(key, value, "");
    this.#context.enforceBudget();
  }

  delete(groupName: string, key: string): void {
    this.memtable.checkWritable();
    if (this.#find(groupName) === undefined && this.runs().isEmpty) return;
    this.#forWriting(groupName).delete(key);
    this.#context.enforceBudget();
  }

  range(groupName: string, from: string, to: string, limit: number, backward = false): StateEntry<V>[] {
    const entries = this.#forReading(groupName, false)?.range(from, to, limit, backward) ?? [];
    this.#context.enforceBudget();
    return entries as StateEntry<V>[];
  }

  runs(): SortedRuns {
    return this.#context.runs();
  }

  onGroupEmptied(group: CachedGroup): void {
    // With runs on disk the group stays, since knowing that it is empty saves look-ups.
    if (this.runs().isEmpty && this.#groups.get(group.name) === group) this.#drop(group);
  }

  replay(groupAndKey: string, packed: string): void {
    const split = groupAndKey.indexOf(GROUP_ENTRY);
    const group = this.#forWriting(groupAndKey.slice(0, split));
    const key = groupAndKey.slice(split + 1);
    if (packed === "") group.delete(key);
    else group.put(key, undefined, packed);
  }

  unflushedLines(sink: LineSink): void {
    for (const group of this.#groups.values()) {
      if (!group.isWritten) continue;
      for (const entry of group.unflushedEntries()) sink(group.keyPrefix + entry.key, entry.packed);
    }
  }

  flush(runs: SortedRuns, sink: LineSink): void {
    const written: CachedGroup[] = [];
    for (const group of this.#groups.values()) if (group.isWritten) written.push(group);
    written.sort((a, b) => (a.name < b.name ? -1 : 1));
    for (const group of written) group.flush(runs, sink);
  }

  evict(evenRecent: boolean, isOverBudget: () => boolean): void {
    for (const group of this.#groups.values()) {
      if (!isOverBudget()) return;
      if (evenRecent || !group.recentlyUsed) {
        group.evictCleanEntries();
        if (group.isEmpty && !group.recentlyUsed) this.#drop(group);
      }
      group.recentlyUsed = false;
    }
  }

  clear(): void {
    this.#groups = new Map();
    this.#lastGroup = undefined;
  }

  #find(name: string): CachedGroup | undefined {
    const last = this.#lastGroup;
    if (last !== undefined && last.name === name) return last;
    const group = this.#groups.get(name);
    if (group !== undefined) this.#lastGroup = group;
    return group;
  }

  /** Undefined if there can be no such group. A range read need not `checkFilters`, since its iterator does that. */
  #forReading(name: string, checkFilters: boolean): CachedGroup | undefined {
    let group = this.#find(name);
    if (group === undefined) {
      const runs = this.runs();
      // Look again, since `runs()` may just have replayed the journal.
      group = this.#groups.get(name);
      if (group === undefined) {
        if (runs.isEmpty) return undefined;
        group = this.#add(name, checkFilters && !runs.groupMayExist(this.statePrefix + name));
      }
    } else group.recentlyUsed = true;
    group.isRead = true;
    return group;
  }

  #forWriting(name: string): CachedGroup {
    const group = this.#find(name) ?? this.#add(name, this.runs().isEmpty);
    if (!group.isWritten) {
      checkKey(name);
      group.isWritten = true;
      this.memtable.unflushedBytes += heapBytesOf(group);
    }
    return group;
  }

  #add(name: string, isAbsentOnDisk: boolean): CachedGroup {
    const group = new CachedGroup(this, name, isAbsentOnDisk ? ALL_CACHED : NONE_CACHED);
    this.#groups.set(name, group);
    this.memtable.heapBytes += heapBytesOf(group);
    this.#lastGroup = group;
    return group;
  }

  #drop(group: CachedGroup): void {
    this.#groups.delete(group.name);
    this.memtable.heapBytes -= heapBytesOf(group);
    if (group.isWritten) this.memtable.unflushedBytes -= heapBytesOf(group);
    this.#lastGroup = undefined;
  }
}

/** Without its entries. */
function heapBytesOf(group: CachedGroup): number {
  return GROUP_BYTES + 2 * group.name.length;
}
