import type { ValueEncoder } from "../../core/key.ts";
import { deleteGroup, type MapState, scan } from "../../core/state.ts";
import type { Row, Value } from "../../core/types/value.ts";
import type { Pace, Work } from "../../core/work.ts";

/** How many copies of a value each call has been given. */
type CopiesByCall = number[];
/** Merging adds the value again, so it needs the value itself, and the row if a call orders by it. */
type MergeableEntry = [counts: CopiesByCall, value: Value, row: Row];
/** Which form is stored follows from the setting `merges`, and the casts below rest on that. */
export type DistinctEntry = CopiesByCall | MergeableEntry;

/** Called with the sign 1 when a call gets its first copy of a value, and with -1 when it loses its last. */
export type DistinctListener = (call: number, value: Value, sign: number, row: Row) => void;

export interface DistinctSettings {
  readonly callCount: number;
  readonly encode: ValueEncoder;
  readonly retracts: boolean;
  readonly merges: boolean;
  readonly keepsRows: boolean;
  readonly pace: Pace;
}

/** The values of one argument that its DISTINCT calls have seen. They differ in filters, and share a look-up. */
export class DistinctValues {
  readonly #entries: MapState<DistinctEntry>;
  readonly #settings: DistinctSettings;

  constructor(entries: MapState<DistinctEntry>, settings: DistinctSettings) {
    this.#entries = entries;
    this.#settings = settings;
  }

  /** `weights` has one for each call, which is 0 where its filter leaves the row out. */
  add(owner: string, value: Value, weights: readonly number[], row: Row, listener: DistinctListener): void {
    const { callCount, encode, retracts, merges, keepsRows } = this.#settings;
    const key = encode(value);
    const entry = this.#entries.get(owner, key);
    const stored = (merges ? entry?.[0] : entry) as CopiesByCall | undefined;
    const counts = stored ?? new Array<number>(callCount).fill(0);
    let changed = false;
    let remains = false;
    for (let call = 0; call < callCount; call++) {
      const before = counts[call];
      // Without retractions a count stops at 1, so that a repeated value costs no write.
      const after = retracts ? Math.max(before + weights[call], 0) : Math.min(before + weights[call], 1);
      remains ||= after > 0;
      if (after === before) continue;
      counts[call] = after;
      changed = true;
      if (before === 0 || after === 0) listener(call, value, Math.sign(weights[call]), row);
    }
    if (!changed) return;
    if (!remains) this.#entries.delete(owner, key);
    else if (merges) this.#entries.put(owner, key, [counts, value, keepsRows ? row : []]);
    else this.#entries.put(owner, key, counts);
  }

  /** Needs the setting `merges`, as `entries` and `merge` do. */
  copiesOf(owner: string, value: Value): CopiesByCall | undefined {
    return (this.#entries.get(owner, this.#settings.encode(value)) as MergeableEntry | undefined)?.[0];
  }

  *entries(owner: string): Generator<MergeableEntry, void> {
    for (const { value } of scan(this.#entries, owner)) yield value as MergeableEntry;
  }

  /** Counts values for the same calls in other state, where they can be retracted and are never merged. */
  counterOver(entries: MapState<DistinctEntry>): DistinctValues {
    return new DistinctValues(entries, { ...this.#settings, retracts: true, merges: false });
  }

  *merge(owner: string, otherOwner: string, listener: DistinctListener): Work {
    for (const [counts, value, row] of this.entries(otherOwner)) {
      this.add(owner, value, counts, row, listener);
      if (this.#settings.pace.shouldYield()) yield;
    }
  }

  clear(owner: string): Work {
    return deleteGroup(this.#entries, owner, this.#settings.pace);
  }
}
