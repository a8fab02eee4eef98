import { expect, test } from "vitest";
import { CONTENT, ELEMENTS, HEAP_BYTES, JSON_CHARS, rowFootprint, sizeOf } from "../../../src/engine/core/size.ts";
import type { Value } from "../../../src/engine/core/types/value.ts";

/** Two strings of 5 characters in all, three other scalars, and three arrays with 4 + 3 + 0 items. */
const NESTED: Value = ["abc", 7, [null, "de", []], true];

test.each<[name: string, value: Value, content: number, elements: number, json: number, heap: number]>([
  ["NULL", null, 1, 0, 10, 8],
  ["a bigint", 2n ** 70n, 1, 0, 10, 8],
  ["a string", "abcd", 4, 4, 4 + 3, 4 + 8],
  ["an empty array", [], 0, 0, 2, 16],
  ["a nested row", NESTED, 5 + 3, 5 + 7, 5 + 2 * 3 + 3 * 10 + 3 * 2, 5 + 2 * 8 + 3 * 8 + 3 * 16],
])("the size of %s in each unit", (_, value, ...sizes) => {
  expect([CONTENT, ELEMENTS, JSON_CHARS, HEAP_BYTES].map((unit) => sizeOf(value, unit))).toEqual(sizes);
});

test("counting stops at the first item that passes the bound, at any depth", () => {
  const flat = ["aaa", "bbb", "ccc", "ddd"];
  expect(sizeOf(flat, CONTENT, 5)).toBe(6);
  expect(sizeOf(flat, CONTENT, 6)).toBe(9);
  expect(sizeOf(flat, CONTENT, 12)).toBe(12);
  expect(sizeOf(["xx", flat, "yy"], CONTENT, 7)).toBe(2 + 6);
});

test("an array that holds one array 2^60 times is not walked to its end", () => {
  let value: Value = "a";
  for (let i = 0; i < 60; i++) value = [value, value];
  expect(sizeOf(value, CONTENT, 1000)).toBe(1001);
});

test("a row's footprint adds 16 bytes for each column, and 32 for the row", () => {
  expect(rowFootprint(100, 3)).toBe(180);
});
