import { pack, unpack } from "../../src/engine/core/pack.ts";
import type { MapState, StateBackend, StateEntry, ValueState } from "../../src/engine/core/state.ts";
import type { Value } from "../../src/engine/core/types/value.ts";
import { MemoryState } from "./memory-state.ts";

/** A value as it was written, and the object that the store may hand back in its place. */
type Held = [text: string, live: Value, epoch: number];

const KEY = /^[ -\ud7ff]*$/;

/**
 * State that counts its reads, and takes every liberty that the contract allows. It hands back the very object that
 * was put until a restart, and fresh copies after one, so an operator that changes a value and forgets to put it fails.
 */
export class ObservedState implements StateBackend {
  /** Look-ups, range calls and the entries that those gave. */
  reads = 0;
  readonly #memory = new MemoryState();
  #epoch = 0;

  get entries(): number {
    return this.#memory.size;
  }

  restart(): void {
    this.#epoch++;
  }

  valueState<V extends Value>(space: number): ValueState<V> {
    const cells = this.#memory.valueState<Held>(space);
    return {
      get: (key) => this.#one(cells.get(key)),
      put: (key, value) => cells.put(key, this.#hold(key, value)),
      delete: (key) => cells.delete(key),
    };
  }

  mapState<V extends Value>(space: number): MapState<V> {
    const groups = this.#memory.mapState<Held>(space);
    return {
      get: (group, key) => this.#one(groups.get(group, key)),
      put: (group, key, value) => groups.put(group, key, this.#hold(group + key, value)),
      delete: (group, key) => groups.delete(group, key),
      range: (group, from, to, limit, backward) =>
        this.#many(groups.range(group, from, to, Math.min(limit, 7), backward)),
    };
  }

  #hold(key: string, value: Value): Held {
    if (!KEY.test(key)) throw new Error(`The key ${JSON.stringify(key)} has a character that keys may not have.`);
    return [pack(value), value, this.#epoch];
  }

  #one<V>(held: Held | undefined): V | undefined {
    this.reads++;
    return held && ((held[2] === this.#epoch ? held[1] : unpack(held[0])) as V);
  }

  #many<V>(entries: StateEntry<Held>[]): StateEntry<V>[] {
    this.reads++;
    return entries.map(({ key, value }) => ({ key, value: this.#one(value) as V }));
  }
}
