// Random operations on a `State`, each checked against plain maps that are sorted afresh for every range.
import { deepStrictEqual } from "node:assert";
import { integerKey, valueEncoder } from "../../../src/engine/core/key.ts";
import { END, type StateBackend, type StateEntry, scan } from "../../../src/engine/core/state.ts";
import { STRING } from "../../../src/engine/core/types/sql-type.ts";
import type { Value } from "../../../src/engine/core/types/value.ts";
import type { Dice } from "../small.ts";

const CELL_SPACES = [3, 16, 120];
const GROUP_SPACES = [9, 17];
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
  /** By space and group. */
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
      const space = CELL_SPACES[roll(CELL_SPACES.length)];
      const [cells, map] = [state.valueState(space), this.#map(space, "")];
      const held = roll(2) === 0 ? cells.get(key) : undefined;
      if (roll(3) === 0) {
        cells.delete(key);
        map.delete(key);
        return;
      }
      // A value may be changed in place, if it is then put.
      if (Array.isArray(held)) held[0] = this.#serial++;
      const value = Array.isArray(held) ? held : this.#value();
      map.set(key, structuredClone(value));
      cells.put(key, value);
      return;
    }
    const [space, group] = this.#group();
    const [groups, map] = [state.mapState(space), this.#map(space, group)];
    const kind = roll(40);
    if (kind === 0) {
      let count = roll(30);
      for (const entry of scan(groups, group, "", END, roll(4) === 0)) {
        if (count-- === 0) break;
        groups.delete(group, entry.key);
        deepStrictEqual(entry.value, map.get(entry.key));
        map.delete(entry.key);
      }
    } else if (kind < 10) {
      groups.delete(group, key);
      map.delete(key);
    } else {
      const value = this.#value();
      map.set(key, structuredClone(value));
      groups.put(group, key, value);
    }
  }

  read(state: StateBackend): void {
    const roll = this.#roll;
    const key = this.#key();
    const limit = [1, 2, 7, 1000][roll(4)];
    const from = roll(2) === 0 ? "" : key;
    if (roll(3) === 0) {
      const space = CELL_SPACES[roll(CELL_SPACES.length)];
      const map = this.#map(space, "");
      if (roll(4) > 0) deepStrictEqual(state.valueState(space).get(key), map.get(key));
      else deepStrictEqual(state.valueState(space).range(from, limit), sorted(map, from, END).slice(0, limit));
      return;
    }
    const [space, group] = this.#group();
    const map = this.#map(space, group);
    if (roll(2) === 0) {
      deepStrictEqual(state.mapState(space).get(group, key), map.get(key));
      return;
    }
    const to = roll(2) === 0 ? END : this.#key();
    const backward = roll(2) === 0;
    const expected = backward ? sorted(map, from, to).reverse() : sorted(map, from, to);
    deepStrictEqual(state.mapState(space).range(group, from, to, limit, backward), expected.slice(0, limit));
  }

  checkAll(state: StateBackend): void {
    for (const [name, map] of this.#maps) {
      const [space, group] = JSON.parse(name) as [number, string];
      const found = CELL_SPACES.includes(space)
        ? state.valueState(space).range("", 1e6)
        : [...scan(state.mapState(space), group)];
      deepStrictEqual(found, sorted(map, "", END));
    }
  }

  #group(): [space: number, group: string] {
    const roll = this.#roll;
    const group = roll(5) === 0 ? integerKey(1000 + roll(40)) : GROUPS[roll(1 + roll(GROUPS.length))];
    return [GROUP_SPACES[roll(GROUP_SPACES.length)], group];
  }

  #key(): string {
    const n = this.#roll(this.#keys);
    return n === 0 ? "" : n % 5 === 0 ? stringKey(`ключ ${"x".repeat(n % 90)}`) : integerKey(n - 3);
  }

  #value(): Value {
    const roll = this.#roll;
    return roll(4) === 0 ? structuredClone(VALUES[roll(VALUES.length)]) : [this.#serial++, "v".repeat(roll(30))];
  }

  #map(space: number, group: string): Map<string, Value> {
    const name = JSON.stringify([space, group]);
    const map = this.#maps.get(name) ?? new Map();
    this.#maps.set(name, map);
    return map;
  }
}

function sorted(map: Map<string, Value>, from: string, to: string): StateEntry<Value>[] {
  const keys = [...map.keys()].filter((key) => key >= from && key < to).sort();
  return keys.map((key) => ({ key, value: map.get(key) as Value }));
}
