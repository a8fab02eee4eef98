// The current rows of a changelog. A change costs the same however many rows there are.
import type { Change } from "./answers.ts";

/** Rows stand in order of arrival, and an update of a keyed row keeps its place. */
export class LocalCopy<R extends object> {
  readonly #key: readonly (keyof R)[] | null;
  readonly #maxRows: number;
  /** A removed row leaves a hole, until the rows are next read or holes are half of them. */
  #slots: (R | undefined)[] = [];
  #holes = 0;
  /** No slot before this holds a row. */
  #oldest = 0;
  /** The places of each key, or without a key of each distinct row. Made when first needed, so appends stay cheap. */
  #places: Map<string, RowLocation[]> | null = null;
  /** Beside the slots, while there are places. */
  #placeOf: RowLocation[] = [];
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
    const place = this.#index().get(this.#identify(key))?.[0];
    return place && this.#slots[place.slot];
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
    if (this.#places !== null) {
      const identity = this.#identify(row);
      const held = this.#key && this.#places.get(identity)?.[0];
      if (held) {
        this.#slots[held.slot] = row;
        return;
      }
      this.#place(this.#places, identity, this.#slots.length);
    }
    this.#slots.push(row);
  }

  #remove(row: R): void {
    const place = this.#index().get(this.#identify(row))?.at(-1);
    if (place !== undefined) this.#vacate(place.slot);
  }

  #vacate(slot: number): void {
    this.#slots[slot] = undefined;
    this.#holes++;
    if (this.#places === null) return;
    const place = this.#placeOf[slot];
    const equals = this.#places.get(place.identity) ?? [];
    if (equals.length === 1) this.#places.delete(place.identity);
    else if (equals[0] === place) equals.shift();
    else equals.pop();
  }

  #place(places: Map<string, RowLocation[]>, identity: string, slot: number): void {
    const place = { identity, slot };
    this.#placeOf[slot] = place;
    const equals = places.get(identity);
    if (equals === undefined) places.set(identity, [place]);
    else equals.push(place);
  }

  #index(): Map<string, RowLocation[]> {
    if (this.#places !== null) return this.#places;
    const places = new Map<string, RowLocation[]>();
    for (const [slot, row] of this.#compact().entries()) this.#place(places, this.#identify(row), slot);
    this.#places = places;
    return places;
  }

  #compact(): R[] {
    if (this.#holes > 0) {
      this.#placeOf = this.#placeOf.filter((_, slot) => this.#slots[slot] !== undefined);
      for (let slot = 0; slot < this.#placeOf.length; slot++) this.#placeOf[slot].slot = slot;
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
