// The plainest state backend, in memory alone. The engine is tested and timed on it, and the stored one is held to its answers.

import type { MapState, StateBackend, StateEntry, ValueState } from "../../src/engine/core/state.ts";
import type { Value } from "../../src/engine/core/types/value.ts";

export class MemoryState implements StateBackend {
  readonly #valueStates = new Map<number, MemoryValueState<Value>>();
  readonly #mapStates = new Map<number, MemoryMapState<Value>>();

  // The casts hold because a state id has one shape for good.
  valueState<V extends Value>(stateId: number): ValueState<V> {
    const found = this.#valueStates.get(stateId) ?? new MemoryValueState();
    this.#valueStates.set(stateId, found);
    return found as ValueState<Value> as ValueState<V>;
  }

  mapState<V extends Value>(stateId: number): MapState<V> {
    const found = this.#mapStates.get(stateId) ?? new MemoryMapState();
    this.#mapStates.set(stateId, found);
    return found as MapState<Value> as MapState<V>;
  }

  /** How many entries it holds. */
  get size(): number {
    return [...this.#valueStates.values(), ...this.#mapStates.values()].reduce((sum, state) => sum + state.size, 0);
  }
}

class MemoryValueState<V extends Value> implements ValueState<V> {
  readonly #values = new Map<string, V>();

  get size(): number {
    return this.#values.size;
  }

  get(key: string): V | undefined {
    return this.#values.get(key);
  }

  put(key: string, value: V): void {
    this.#values.set(key, value);
  }

  delete(key: string): void {
    this.#values.delete(key);
  }
}

class MemoryMapState<V extends Value> implements MapState<V> {
  readonly #groups = new Map<string, StateEntry<V>[]>();

  get size(): number {
    return [...this.#groups.values()].reduce((sum, entries) => sum + entries.length, 0);
  }

  get(group: string, key: string): V | undefined {
    const entries = this.#groups.get(group) ?? [];
    const entry = entries.at(position(entries, key));
    return entry?.key === key ? entry.value : undefined;
  }

  put(group: string, key: string, value: V): void {
    const entries = this.#groups.get(group) ?? [];
    const at = position(entries, key);
    entries.splice(at, entries.at(at)?.key === key ? 1 : 0, { key, value });
    this.#groups.set(group, entries);
  }

  delete(group: string, key: string): void {
    const entries = this.#groups.get(group) ?? [];
    const at = position(entries, key);
    if (entries.at(at)?.key === key) entries.splice(at, 1);
    if (entries.length === 0) this.#groups.delete(group);
  }

  range(group: string, from: string, to: string, limit: number, backward = false): StateEntry<V>[] {
    const entries = this.#groups.get(group) ?? [];
    const [start, end] = [position(entries, from), position(entries, to)];
    if (backward) return entries.slice(Math.max(start, end - limit), end).reverse();
    return entries.slice(start, Math.min(end, start + limit));
  }
}

/** The index of the first entry at or above the key. */
function position(entries: readonly StateEntry<Value>[], key: string): number {
  let [low, high] = [0, entries.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (entries[middle].key < key) low = middle + 1;
    else high = middle;
  }
  return low;
}
