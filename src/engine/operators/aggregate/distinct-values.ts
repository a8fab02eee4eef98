import type { ValueEncoder } from "../../core/key.ts";
import { clearGroup, type MapState, scan } from "../../core/state.ts";
import type { Row, Value } from "../../core/types/value.ts";

/**
 * How many copies of a value each call has been given. Where totals are merged it also has the value, and the row if a
 * call orders by it, since merging adds the value again.
 */
export type Seen = number[] | [counts: number[], value: Value, row: Row];

/** Told when the first copy of a value comes to one of the calls, or the last one goes. */
export type Pass = (call: number, value: Value, sign: number, row: Row) => void;

export interface DistinctSettings {
  readonly calls: number;
  readonly encode: ValueEncoder;
  readonly retracts: boolean;
  readonly merges: boolean;
  readonly keepsRows: boolean;
}

/** The values of one argument that its DISTINCT calls have seen. The calls differ in their filters, and share a look-up. */
export class DistinctValues {
  readonly #seen: MapState<Seen>;
  readonly #settings: DistinctSettings;

  constructor(seen: MapState<Seen>, settings: DistinctSettings) {
    this.#seen = seen;
    this.#settings = settings;
  }

  /** `weights` has one for each call, which is 0 where its filter leaves the row out. */
  add(owner: string, value: Value, weights: readonly number[], row: Row, pass: Pass): void {
    const { calls, encode, retracts, merges, keepsRows } = this.#settings;
    const key = encode(value);
    const seen = this.#seen.get(owner, key);
    // Which form it has follows from `merges`.
    const counts = ((merges ? seen?.[0] : seen) as number[] | undefined) ?? new Array<number>(calls).fill(0);
    let [changed, held] = [false, false];
    for (let call = 0; call < calls; call++) {
      const before = counts[call];
      const after = retracts ? Math.max(before + weights[call], 0) : Math.min(before + weights[call], 1);
      held ||= after > 0;
      if (after === before) continue;
      counts[call] = after;
      changed = true;
      if (before === 0 || after === 0) pass(call, value, Math.sign(weights[call]), row);
    }
    if (!changed) return;
    if (held) this.#seen.put(owner, key, merges ? [counts, value, keepsRows ? row : []] : counts);
    else this.#seen.delete(owner, key);
  }

  merge(owner: string, otherOwner: string, pass: Pass): void {
    for (const entry of scan(this.#seen, otherOwner)) {
      const [counts, value, row] = entry.value as [number[], Value, Row];
      this.add(owner, value, counts, row, pass);
    }
  }

  clear(owner: string): void {
    clearGroup(this.#seen, owner);
  }
}
