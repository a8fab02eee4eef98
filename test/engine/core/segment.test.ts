import * as fc from "fast-check";
import { expect, test } from "vitest";
import { encodeSegment, FINAL_WATERMARK, Segment } from "../../../src/engine/core/segment/segment.ts";
import type { Row, Value } from "../../../src/engine/core/types/value.ts";

const scalar: fc.Arbitrary<Value> = fc.oneof(
  fc.constantFrom(null, true, Number.NaN, -Infinity, 2n ** 70n, "\n\u001e\ud800"),
  fc.integer(),
  fc.string({ unit: "binary" }),
);
const orNull = (value: fc.Arbitrary<Value>) => fc.option(value, { freq: 3 });
const row = fc.tuple(
  scalar,
  orNull(fc.tuple(scalar, orNull(fc.tuple(scalar, scalar)))),
  orNull(fc.array(scalar, { maxLength: 2 })),
);

test("a segment gives back its rows, and any field of them, whether or not a column is split", async () => {
  await fc.assert(
    fc.property(fc.array(row, { maxLength: 30, size: "max" }), (rows: Row[]) => {
      const changes = { rows, ops: null, watermarks: [0, -5, rows.length, FINAL_WATERMARK], idle: false };
      const text = encodeSegment(changes);
      expect(new Segment(text).changes()).toEqual(changes);
      const field = (value: Value, index: number) => (value as Row | null)?.[index] ?? null;
      expect(new Segment(text).rows([[1, 1, 0], [0], [1, 1]])).toEqual(
        rows.map(([plain, nested]) => [field(field(nested, 1), 0), plain, field(nested, 1)]),
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("large whole numbers come back exact, whether or not they are stored as differences", async () => {
  const first = fc.constantFrom(1.7e12, -1.7e12, Number.MAX_SAFE_INTEGER - 2 ** 31, 2 ** 30);
  const step = fc.oneof(
    { weight: 30, arbitrary: fc.integer({ min: -(2 ** 29), max: 2 ** 29 }) },
    fc.integer(),
    fc.constant(0.5),
  );
  const property = fc.property(first, fc.array(step), (first, steps) => {
    const rows = [0, ...steps].map((step) => [first + step]);
    expect(new Segment(encodeSegment({ rows, ops: null, watermarks: [], idle: false })).rows()).toEqual(rows);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a column of strings comes back as it was, whatever needs an escape", async () => {
  const unit = fc.oneof(
    { weight: 60, arbitrary: fc.constantFrom(..."a,é😀") },
    fc.constantFrom(...'"\\\n\0\ud800', '","'),
  );
  const property = fc.property(fc.array(fc.string({ unit, maxLength: 3 }), { minLength: 8 }), (values) => {
    const rows = values.map((value) => [value]);
    expect(new Segment(encodeSegment({ rows, ops: null, watermarks: [], idle: false })).rows()).toEqual(rows);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("reading one field of a ROW column parses no other", () => {
  const rows = Array.from({ length: 10 }, (_, i) => [i % 3 === 0 ? null : [i, "wide"]]);
  const damaged = encodeSegment({ rows, ops: null, watermarks: [], idle: false }).replace('"wide"', "broken");
  expect(new Segment(damaged).rows([[0, 0]]).flat()).toEqual([null, 1, 2, null, 4, 5, null, 7, 8, null]);
  expect(() => new Segment(damaged).rows()).toThrow(SyntaxError);
});
