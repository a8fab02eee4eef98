import type { Value } from "./types/value.ts";

/**
 * The keyed state that operators see. Keys and groups come from `key.ts`, and may be empty.
 *
 * A store keeps the very value that it is given and may hand the same one back. A caller may change a value in
 * place, but must then put or delete it before the step ends. A store may spill to disk during any call.
 */
export interface StateBackend {
  /** A space has one shape for good. Its id is part of the stored form. */
  valueState<V extends Value>(space: number): ValueState<V>;
  mapState<V extends Value>(space: number): MapState<V>;
}

export interface StateEntry<V> {
  readonly key: string;
  readonly value: V;
}

/** One value per key. Look-ups cost a hash, so this is the shape for most state. */
export interface ValueState<V extends Value> {
  get(key: string): V | undefined;
  put(key: string, value: V): void;
  delete(key: string): void;
}

/** An ordered map per group, of any size. A put or delete reads nothing, and a miss on a whole group is cheap. */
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

/** Above every key. */
export const END = "\uffff";

/** The least key above this one. */
export function successor(key: string): string {
  return `${key} `;
}

/** Walks a range in growing chunks: memory stays bounded, and a walk that stops early has read little. */
export function* scan<V extends Value>(
  groups: MapState<V>,
  group: string,
  from = "",
  to = END,
  backward = false,
): Generator<StateEntry<V>, void> {
  for (let limit = 2; ; limit = Math.min(limit * 4, 512)) {
    const entries = groups.range(group, from, to, limit, backward);
    if (entries.length === 0) return;
    const last = entries[entries.length - 1].key;
    yield* entries;
    if (backward) to = last;
    else from = successor(last);
  }
}

export function clearGroup<V extends Value>(groups: MapState<V>, group: string): void {
  for (const { key } of scan(groups, group)) groups.delete(group, key);
}
