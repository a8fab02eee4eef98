// The size of a value. Limits, buffers and segments count in different units, so one walk takes each unit's costs.
import type { Value } from "./types/value.ts";

/** What each part of a value adds to its size. A string also adds its length. */
export interface SizeUnit {
  readonly string: number;
  /** A number, a boolean or NULL. */
  readonly scalar: number;
  /** An ARRAY, a MAP, one of its entries, or a ROW. */
  readonly array: number;
  /** For each item of such an array, beside the item's own size. */
  readonly item: number;
}

/** Characters, plus one for every other scalar. The limits on a row and on a one-shot result count these. */
export const CONTENT: SizeUnit = { string: 0, scalar: 1, array: 0, item: 0 };

/** Characters and elements at every depth. The limit on a function's result counts these. */
export const ELEMENTS: SizeUnit = { string: 0, scalar: 0, array: 0, item: 1 };

/** About the characters of the value's JSON text. Segments, pages and sink batches are cut by these. */
export const JSON_CHARS: SizeUnit = { string: 3, scalar: 10, array: 2, item: 0 };

/** About the bytes that the value takes in memory. */
export const HEAP_BYTES: SizeUnit = { string: 8, scalar: 8, array: 16, item: 0 };

/** Counting stops once it passes `most`, since an array can hold the same large array many times over. */
export function sizeOf(value: Value, unit: SizeUnit, most = Number.POSITIVE_INFINITY): number {
  if (!Array.isArray(value)) return typeof value === "string" ? value.length + unit.string : unit.scalar;
  let size = unit.array + unit.item * value.length;
  for (let i = 0; i < value.length && size <= most; i++) {
    const item = value[i];
    // This runs for every row, so scalars are counted here without a call.
    if (typeof item === "string") size += item.length + unit.string;
    else if (typeof item === "object" && item !== null) size += sizeOf(item, unit, most - size);
    else size += unit.scalar;
  }
  return size;
}

/** Estimates a row's bytes in memory from its `CONTENT` size, which saves a second walk where that is known. */
export function rowFootprint(contentSize: number, columns: number): number {
  return contentSize + 16 * (columns + 2);
}
