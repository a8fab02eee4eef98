// The keyed state that operators see: Flink's ValueState and MapState. Flink sets a current key before each row. Here
// every call names its key, which key.ts has encoded and which may be empty. src/durable/storage implements this.
import type { Value } from "./types/value.ts";
import type { Pace, Work } from "./work.ts";

/**
 * A backend keeps the very value that it is given, and may hand the same one back. A caller may change a value in
 * place, but must then put or delete it before the step ends. A backend may spill to disk during any call.
 *
 * A state id is stored with every entry, and must always be opened as the same kind of state.
 */
export interface StateBackend {
  valueState<V extends Value>(stateId: number): ValueState<V>;
  mapState<V extends Value>(stateId: number): MapState<V>;
}

export interface StateEntry<V> {
  readonly key: string;
  readonly value: V;
}

/** One value per key. A look-up costs a hash, so prefer it unless entries must be read in order. */
export interface ValueState<V extends Value> {
  get(key: string): V | undefined;
  put(key: string, value: V): void;
  delete(key: string): void;
}

/**
 * A sorted map of any size for each `group`. In Flink's terms, `group` is the key and `key` is the user key.
 * A put or delete reads nothing, and finding that a group is empty is cheap.
 */
export interface MapState<V extends Value> {
  get(group: string, key: string): V | undefined;
  put(group: string, key: string, value: V): void;
  delete(group: string, key: string): void;
  /**
   * The first `limit` entries with `from` ≤ key < `to`, or when `backward` the last ones, last first.
   * Where values are large it may give fewer, but gives none only when the range is empty.
   */
  range(group: string, from: string, to: string, limit: number, backward?: boolean): StateEntry<V>[];
}

/** Sorts above every key, so a range up to it has no upper bound. */
export const END = "\uffff";

/** The least key above this one. */
export function successor(key: string): string {
  return `${key} `;
}

/** Walks a range in growing chunks: memory stays bounded, and a walk that stops early has read little. */
export function* scan<V extends Value>(
  state: MapState<V>,
  group: string,
  from = "",
  to = END,
  backward = false,
  firstChunk = 2,
): Generator<StateEntry<V>, void> {
  for (let limit = firstChunk; ; limit = Math.min(limit * 4, 512)) {
    const entries = state.range(group, from, to, limit, backward);
    if (entries.length === 0) return;
    const last = entries[entries.length - 1].key;
    yield* entries;
    if (backward) to = last;
    else from = successor(last);
  }
}

/** Deletes every entry of one group's map. */
export function* deleteGroup<V extends Value>(state: MapState<V>, group: string, pace: Pace): Work {
  for (const { key } of scan(state, group)) {
    state.delete(group, key);
    if (pace.shouldYield()) yield;
  }
}
