import { expect, test } from "vitest";
import { checkDatagen, Datagen } from "../../../src/engine/connectors/datagen.ts";
import type { Value } from "../../../src/engine/core/types/value.ts";
import { tableOf } from "../formats/decode.ts";

const NOW = Date.UTC(2024, 4, 1, 10);

function optionsOf(field: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(field).map(([key, value]) => [`fields.v.${key}`, value]));
}

function sample(type: string, field: Record<string, string>, count = 2000): Value[] {
  const generator = new Datagen(tableOf({ v: type }, { options: optionsOf(field) }), 7);
  return Array.from({ length: Math.min(count, generator.total ?? count) }, (_, i) => generator.row(i, NOW)[0]);
}

const distinct = (values: Value[]): Value[] => [...new Set(values)].sort();

test("a row depends on the seed and its index alone", () => {
  const table = tableOf({ n: "BIGINT", s: "STRING", m: "MAP<INT, ARRAY<DOUBLE>>" });
  const used = new Datagen(table, 1);
  const first = used.row(0, NOW);
  expect(used.row(5, NOW)).toEqual(new Datagen(table, 1).row(5, NOW));
  for (const other of [used.row(5, NOW), used.row(2 ** 32, NOW), new Datagen(table, 2).row(0, NOW)]) {
    expect(other).not.toEqual(first);
  }
  expect(used).toMatchObject({ total: null, rowsPerSecond: 10_000 });
});

test("a sequence includes both ends, and the first end ends the table", () => {
  const range = { kind: "sequence", start: "9", end: "11" };
  expect(sample("INT", range)).toEqual([9, 10, 11]);
  expect(sample("STRING", range)).toEqual(["9", "10", "11"]);
  expect(sample("DECIMAL(5, 2)", range)).toEqual([900, 1000, 1100]);
  expect(sample("BIGINT", { ...range, start: "9007199254740991", end: "9007199254740992" })).toEqual([
    2 ** 53 - 1,
    2n ** 53n,
  ]);
  expect(new Datagen(tableOf({ v: "INT" }, { options: { ...optionsOf(range), "number-of-rows": "2" } }), 0).total).toBe(
    2,
  );
});

test("random values fill their range and stay in it", () => {
  expect(distinct(sample("INT", { min: "1", max: "3" }))).toEqual([1, 2, 3]);
  expect(distinct(sample("DECIMAL(4, 2)", { min: "0.10", max: "0.12" }))).toEqual([10, 11, 12]);
  expect(distinct(sample("TIMESTAMP(3)", { "max-past": "2 ms" }))).toEqual([NOW - 2, NOW - 1, NOW]);
  expect(distinct(sample("DOUBLE", { min: "-1", max: "1" }).map((v) => Math.floor(Number(v))))).toEqual([-1, 0]);
  expect(distinct(sample("STRING", { length: "3", "var-len": "true" }).map((v) => String(v).length))).toEqual([
    1, 2, 3,
  ]);
  expect(sample("CHAR(9)", {}, 1)[0]).toMatch(/^[\da-f]{9}$/);
  expect(sample("ARRAY<ROW<x INT>>", { length: "2", "element.x.values": "4" }, 1)).toEqual([[[4], [4]]]);
});

test("values are picked evenly from a list, and NULL at its rate", () => {
  const values = sample("STRING", { values: "red, green,blue", "null-rate": "0.25" }, 8000);
  for (const wanted of ["red", "green", "blue", null]) {
    expect(values.filter((value) => value === wanted).length / values.length).toBeCloseTo(0.25, 1);
  }
  expect(distinct(sample("STRING", { values: '["a,b", "c"]' }))).toEqual(["a,b", "c"]);
});

test.each<[string, Record<string, string>, RegExp]>([
  ["INT", { "fields.w.min": "1" }, /Did you mean `fields.v.min`/],
  ["INT", { "fields.v.length": "1" }, /does not apply/],
  ["INT", { "fields.v.min": "5", "fields.v.max": "1" }, /no greater/],
  ["TINYINT", { "fields.v.max": "500" }, /out of range/],
  ["INT", { "fields.v.values": "1,x" }, /"x" is not a number/],
  ["INT", { "fields.v.kind": "sequence" }, /needs `fields.v.start`/],
  ["DATE", { "fields.v.kind": "sequence" }, /cannot be 'sequence'/],
  ["INT", { "rows-per-second": "0" }, /at least 1/],
  ["INT", { "fields.v.null-rate": "2" }, /from 0 to 1/],
  ["VARCHAR(2)", { "fields.v.length": "3" }, /does not fit/],
  ["ARRAY<STRING>", { "fields.v.length": "100000" }, /could pass/],
])("%s with %j is refused", (type, options, says) => {
  expect(() => checkDatagen(tableOf({ v: type }, { options }))).toThrow(says);
});
