import { pack, unpack } from "../../src/engine/core/pack.ts";
import type { MapState, StateBackend, StateEntry, ValueState } from "../../src/engine/core/state.ts";
import type { Value } from "../../src/engine/core/types/value.ts";
import { MemoryState } from "./memory-state.ts";

/** A value as it was written, and the object that the store may hand back in its place. */
type WrittenValue = [text: string, live: Value, epoch: number];

const KEY = /^[ -\ud7ff]*$/;

/**
 * State that counts its reads, and takes every liberty that the contract allows. It hands back the very object that
 * was put until a restart, and fresh copies after one, so an operator that changes a value and forgets to put it fails.
 */
export class ObservedState implements StateBackend {
  /** Look-ups, range calls and the entries that those gave. */
  reads = 0;
  /** Puts and deletes. */
  writes = 0;
  readonly #memory = new MemoryState();
  #epoch = 0;

  get entries(): number {
    return this.#memory.size;
  }

  restart(): void {
    this.#epoch++;
  }

  valueState<V extends Value>(stateId: number): ValueState<V> {
    const values = this.#memory.valueState<WrittenValue>(stateId);
    return {
      get: (key) => this.#readOne(values.get(key)),
      put: (key, value) => values.put(key, this.#written(key, value)),
      delete: (key) => {
        this.writes++;
        values.delete(key);
      },
    };
  }

  mapState<V extends Value>(stateId: number): MapState<V> {
    const maps = this.#memory.mapState<WrittenValue>(stateId);
    return {
      get: (group, key) => this.#readOne(maps.get(group, key)),
      put: (group, key, value) => maps.put(group, key, this.#written(group + key, value)),
      delete: (group, key) => {
        this.writes++;
        maps.delete(group, key);
      },
      range: (group, from, to, limit, backward) =>
        this.#readMany(maps.range(group, from, to, Math.min(limit, 7), backward)),
    };
  }

  #written(key: string, value: Value): WrittenValue {
    if (!KEY.test(key)) throw new Error(`The key ${JSON.stringify(key)} has a character that keys may not have.`);
    this.writes++;
    return [pack(value), value, this.#epoch];
  }

  #readOne<V>(written: WrittenValue | undefined): V | undefined {
    this.reads++;
    if (written === undefined) return undefined;
    const [text, live, epoch] = written;
    return (epoch === this.#epoch ? live : unpack(text)) as V;
  }

  #readMany<V>(entries: StateEntry<WrittenValue>[]): StateEntry<V>[] {
    this.reads++;
    return entries.map(({ key, value }) => ({ key, value: this.#readOne(value) as V }));
  }
}
