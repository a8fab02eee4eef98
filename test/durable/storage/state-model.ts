// Random operations on a `StateBackend`, each checked against plain maps that are sorted afresh for every range.
import { deepStrictEqual } from "node:assert";
import { LsmValueState } from "../../../src/durable/storage/lsm/value-state.ts";
import { integerKey, valueEncoder } from "../../../src/engine/core/key.ts";
import { END, type StateBackend, type StateEntry, scan, type ValueState } from "../../../src/engine/core/state.ts";
import { STRING } from "../../../src/engine/core/types/sql-type.ts";
import type { Value } from "../../../src/engine/core/types/value.ts";
import type { Dice } from "../small.ts";

const VALUE_STATE_IDS = [3, 16, 120];
const MAP_STATE_IDS = [9, 17];
const stringKey = valueEncoder(STRING);
const GROUPS = ["", integerKey(1), integerKey(1) + integerKey(2), stringKey("é\n😀"), integerKey(-7), integerKey(300)];
const VALUES: Value[] = [
  null,
  0,
  false,
  "",
  "a\tb\nc\x1d\x1e",
  "\ud800",
  2n ** 70n,
  Number.NaN,
  -1.5,
  [],
  [[null, "😀"]],
];

export class StateModel {
  readonly #roll: Dice;
  readonly #keys: number;
  /** By state id and group. */
  #maps = new Map<string, Map<string, Value>>();
  #saved = new Map<string, Map<string, Value>>();
  #serial = 0;

  constructor(roll: Dice) {
    this.#roll = roll;
    this.#keys = [6, 40, 400][roll(3)];
  }

  save(): void {
    this.#saved = structuredClone(this.#maps);
  }

  restore(): void {
    this.#maps = structuredClone(this.#saved);
  }

  write(state: StateBackend): void {
    const roll = this.#roll;
    const key = this.#key();
    if (roll(3) === 0) {
      const stateId = VALUE_STATE_IDS[roll(VALUE_STATE_IDS.length)];
      const [values, map] = [state.valueState(stateId), this.#map(stateId, "")];
      const held = roll(2) === 0 ? values.get(key) : undefined;
      if (roll(3) === 0) {
        values.delete(key);
        map.delete(key);
        return;
      }
      // A value may be changed in place, if it is then put.
      if (Array.isArray(held)) held[0] = this.#serial++;
      const value = Array.isArray(held) ? held : this.#value();
      map.set(key, structuredClone(value));
      values.put(key, value);
      return;
    }
    const [stateId, group] = this.#group();
    const [maps, map] = [state.mapState(stateId), this.#map(stateId, group)];
    const kind = roll(40);
    if (kind === 0) {
      let count = roll(30);
      for (const entry of scan(maps, group, "", END, roll(4) === 0)) {
        if (count-- === 0) break;
        maps.delete(group, entry.key);
        deepStrictEqual(entry.value, map.get(entry.key));
        map.delete(entry.key);
      }
    } else if (kind < 10) {
      maps.delete(group, key);
      map.delete(key);
    } else {
      const value = this.#value();
      map.set(key, structuredClone(value));
      maps.put(group, key, value);
    }
  }

  read(state: StateBackend): void {
    const roll = this.#roll;
    const key = this.#key();
    const limit = [1, 2, 7, 1000][roll(4)];
    const from = roll(2) === 0 ? "" : key;
    if (roll(3) === 0) {
      const stateId = VALUE_STATE_IDS[roll(VALUE_STATE_IDS.length)];
      const map = this.#map(stateId, "");
      if (roll(4) > 0) deepStrictEqual(state.valueState(stateId).get(key), map.get(key));
      else checkValues(state.valueState(stateId), map, from, limit);
      return;
    }
    const [stateId, group] = this.#group();
    const map = this.#map(stateId, group);
    if (roll(2) === 0) {
      deepStrictEqual(state.mapState(stateId).get(group, key), map.get(key));
      return;
    }
    const to = roll(2) === 0 ? END : this.#key();
    const backward = roll(2) === 0;
    const expected = backward ? sorted(map, from, to).reverse() : sorted(map, from, to);
    deepStrictEqual(state.mapState(stateId).range(group, from, to, limit, backward), expected.slice(0, limit));
  }

  checkAll(state: StateBackend): void {
    for (const [name, map] of this.#maps) {
      const [stateId, group] = JSON.parse(name) as [number, string];
      if (VALUE_STATE_IDS.includes(stateId)) checkValues(state.valueState(stateId), map, "", 1e6);
      else deepStrictEqual([...scan(state.mapState(stateId), group)], sorted(map, "", END));
    }
  }

  #group(): [stateId: number, group: string] {
    const roll = this.#roll;
    const group = roll(5) === 0 ? integerKey(1000 + roll(40)) : GROUPS[roll(1 + roll(GROUPS.length))];
    return [MAP_STATE_IDS[roll(MAP_STATE_IDS.length)], group];
  }

  #key(): string {
    const n = this.#roll(this.#keys);
    return n === 0 ? "" : n % 5 === 0 ? stringKey(`ключ ${"x".repeat(n % 90)}`) : integerKey(n - 3);
  }

  #value(): Value {
    const roll = this.#roll;
    return roll(4) === 0 ? structuredClone(VALUES[roll(VALUES.length)]) : [this.#serial++, "v".repeat(roll(30))];
  }

  #map(stateId: number, group: string): Map<string, Value> {
    const name = JSON.stringify([stateId, group]);
    const map = this.#maps.get(name) ?? new Map();
    this.#maps.set(name, map);
    return map;
  }
}

/** The first `limit` entries with key ≥ `from`. */
export function scanValues(values: LsmValueState<Value>, from: string, limit: number): StateEntry<Value>[] {
  const entries: StateEntry<Value>[] = [];
  values.scan(from, (key, value) => entries.push({ key, value }) < limit);
  return entries;
}

/** Only the LSM tree can scan a value state. Any other is asked for each key. */
export function checkValues(values: ValueState<Value>, map: Map<string, Value>, from: string, limit: number): void {
  const expected = sorted(map, from, END).slice(0, limit);
  if (values instanceof LsmValueState) deepStrictEqual(scanValues(values, from, limit), expected);
  else for (const { key, value } of expected) deepStrictEqual(values.get(key), value);
}

function sorted(map: Map<string, Value>, from: string, to: string): StateEntry<Value>[] {
  const keys = [...map.keys()].filter((key) => key >= from && key < to).sort();
  return keys.map((key) => ({ key, value: map.get(key) as Value }));
}
