// The current rows of a changelog. A change costs the same however many rows there are.
import type { Change } from "./answers.ts";

/** Rows are kept in order of arrival, and an update of a keyed row keeps its position. */
export class LocalCopy<R extends object> {
  readonly #key: readonly (keyof R)[] | null;
  readonly #maxRows: number;
  /** A removed row leaves a hole. Holes are compacted away when the rows are read, or when they outnumber the rows. */
  #slots: (R | undefined)[] = [];
  #holes = 0;
  /** No slot before this holds a row. */
  #oldest = 0;
  /**
   * An index from a row's identity (its key, or without a key the whole row) to the slots that hold it, oldest first.
   * Without a key it is built at the first retraction, so an append-only result never pays for it.
   */
  #locations: Map<string, RowLocation[]> | null = null;
  /** Each slot's entry in the index. Empty until the index is built. */
  #locationOfSlot: RowLocation[] = [];
  #view: readonly R[] | null = null;

  constructor(key: readonly (keyof R)[] | null, maxRows: number) {
    this.#key = key;
    this.#maxRows = maxRows;
    if (key !== null) this.#index();
  }

  get size(): number {
    return this.#slots.length - this.#holes;
  }

  /** The same array until the next change. */
  get rows(): readonly R[] {
    this.#view ??= this.#compact().slice();
    return this.#view;
  }

  get(key: Partial<R>): R | undefined {
    if (this.#key === null) throw new TypeError("These rows have no key.");
    const location = this.#index().get(this.#identify(key))?.[0];
    return location && this.#slots[location.slot];
  }

  apply(changes: readonly Change<R>[]): void {
    this.#view = null;
    for (const [i, { op, row }] of changes.entries()) {
      if (op === "+I" || op === "+U") this.#put(row);
      else if (!this.#isReplaced(row, changes[i + 1])) this.#remove(row);
    }
    for (; this.size > this.#maxRows; this.#oldest++) {
      if (this.#slots[this.#oldest] !== undefined) this.#vacate(this.#oldest);
    }
    if (this.#holes > this.size) this.#compact();
  }

  #isReplaced(row: R, next: Change<R> | undefined): boolean {
    return this.#key !== null && next?.op === "+U" && this.#identify(row) === this.#identify(next.row);
  }

  #put(row: R): void {
    if (this.#locations !== null) {
      const identity = this.#identify(row);
      const held = this.#key && this.#locations.get(identity)?.[0];
      if (held) {
        this.#slots[held.slot] = row;
        return;
      }
      this.#addLocation(this.#locations, identity, this.#slots.length);
    }
    this.#slots.push(row);
  }

  #remove(row: R): void {
    const location = this.#index().get(this.#identify(row))?.at(-1);
    if (location !== undefined) this.#vacate(location.slot);
  }

  #vacate(slot: number): void {
    this.#slots[slot] = undefined;
    this.#holes++;
    if (this.#locations === null) return;
    const location = this.#locationOfSlot[slot];
    const duplicates = this.#locations.get(location.identity) ?? [];
    if (duplicates.length === 1) this.#locations.delete(location.identity);
    else if (duplicates[0] === location) duplicates.shift();
    else duplicates.pop();
  }

  #addLocation(locations: Map<string, RowLocation[]>, identity: string, slot: number): void {
    const location = { identity, slot };
    this.#locationOfSlot[slot] = location;
    const duplicates = locations.get(identity);
    if (duplicates === undefined) locations.set(identity, [location]);
    else duplicates.push(location);
  }

  #index(): Map<string, RowLocation[]> {
    if (this.#locations !== null) return this.#locations;
    const locations = new Map<string, RowLocation[]>();
    for (const [slot, row] of this.#compact().entries()) this.#addLocation(locations, this.#identify(row), slot);
    this.#locations = locations;
    return locations;
  }

  #compact(): R[] {
    if (this.#holes > 0) {
      this.#locationOfSlot = this.#locationOfSlot.filter((_, slot) => this.#slots[slot] !== undefined);
      for (let slot = 0; slot < this.#locationOfSlot.length; slot++) this.#locationOfSlot[slot].slot = slot;
      this.#slots = this.#slots.filter((row) => row !== undefined);
      this.#holes = this.#oldest = 0;
    }
    // There are no holes now.
    return this.#slots as R[];
  }

  #identify(row: Partial<R>): string {
    return JSON.stringify(this.#key === null ? row : this.#key.map((column) => row[column]));
  }
}

interface RowLocation {
  readonly identity: string;
  slot: number;
}
