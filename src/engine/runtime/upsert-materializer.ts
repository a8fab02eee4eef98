// Makes a result unique by the key of the table that it is written to, where several of its rows can share that key.
// The latest row of a key stands for it; when that one is retracted, the one before it comes back.
//
// It stores each live row under its key by arrival, and its arrivals under the whole row. Retractions free both.
import { integerKey, type KeyEncoder, keyEncoder } from "../core/key.ts";
import {
  type Changes,
  DELETE,
  INSERT,
  type RowKind,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  weightOf,
} from "../core/segment/segment.ts";
import { END, type MapState, type StateBackend } from "../core/state.ts";
import type { SqlType } from "../core/types/sql-type.ts";
import { type Row, sameValue } from "../core/types/value.ts";

/** Part of the stored form. */
const SPACES = { byKey: 8, byRow: 9 } as const;

type Arrival = [arrival: number, row: Row];

export class UpsertMaterializer {
  readonly #byKey: MapState<Arrival>;
  readonly #byRow: MapState<true>;
  readonly #keyOf: KeyEncoder;
  readonly #identityOf: KeyEncoder;

  constructor(state: StateBackend, types: readonly SqlType[], key: readonly number[]) {
    this.#byKey = state.mapState(SPACES.byKey);
    this.#byRow = state.mapState(SPACES.byRow);
    this.#keyOf = keyEncoder(types, key);
    this.#identityOf = keyEncoder(types);
  }

  /** The net change of the rows that stand for their keys. */
  apply({ rows, ops, watermarks, idle }: Changes): Changes {
    const before = new Map<string, Row | undefined>();
    for (const [i, row] of rows.entries()) {
      const key = this.#keyOf(row);
      if (!before.has(key)) before.set(key, this.#latest(key)?.[1]);
      if (weightOf(ops?.[i] ?? INSERT) > 0) this.#add(key, row);
      else this.#retract(key, row);
    }
    const net = { rows: [] as Row[], ops: [] as RowKind[] };
    for (const [key, old] of before) {
      const now = this.#latest(key)?.[1];
      if (old && now && sameValue(old, now)) continue;
      if (old) net.rows.push(old);
      if (now) net.rows.push(now);
      if (old && now) net.ops.push(UPDATE_BEFORE, UPDATE_AFTER);
      else if (old || now) net.ops.push(old ? DELETE : INSERT);
    }
    return {
      ...net,
      watermarks: watermarks.length === 0 ? [] : [net.rows.length, watermarks[watermarks.length - 1]],
      idle,
    };
  }

  #latest(key: string): Arrival | undefined {
    return this.#byKey.range(key, "", END, 1, true)[0]?.value;
  }

  #add(key: string, row: Row): void {
    const arrival = (this.#latest(key)?.[0] ?? 0) + 1;
    this.#byKey.put(key, integerKey(arrival), [arrival, row]);
    this.#byRow.put(this.#identityOf(row), integerKey(arrival), true);
  }

  #retract(key: string, row: Row): void {
    const identity = this.#identityOf(row);
    for (const earliest of this.#byRow.range(identity, "", END, 1)) {
      this.#byRow.delete(identity, earliest.key);
      this.#byKey.delete(key, earliest.key);
    }
  }
}
