import { expect, test } from "vitest";
import { DELETE, INSERT, UPDATE_AFTER, UPDATE_BEFORE } from "../../../src/engine/core/segment/segment.ts";
import { ChangelogBuilder, emitUpsert } from "../../../src/engine/runtime/changelog-builder.ts";
import { UpsertMaterializer } from "../../../src/engine/runtime/upsert-materializer.ts";
import { MemoryState } from "../memory-state.ts";

test("row kinds are listed only once one is not an insert, and a delete keeps its time", () => {
  const builder = new ChangelogBuilder(0);
  builder.add(INSERT, ["a"]);
  expect(builder.build(false).ops).toBeNull();
  builder.add(INSERT, ["b"]);
  builder.add(DELETE, ["a"]);
  builder.setDeleteTime(7);
  builder.add(INSERT, ["c"]);
  expect(builder.rowCount).toBe(3);
  expect(builder.build(true, 12)).toEqual({
    rows: [["b"], ["a"], ["c"]],
    ops: [INSERT, DELETE, INSERT],
    watermarks: [],
    idle: true,
    deleteTimes: [[1, 7]],
    chars: 12,
  });
  expect(builder.build(false)).toEqual({ rows: [], ops: null, watermarks: [], idle: false, deleteTimes: [] });
});

test("a watermark stands after the rows so far, replaces one in the same place, and must rise, also across parts", () => {
  const builder = new ChangelogBuilder(10);
  builder.advance(10);
  expect(builder.isEmpty).toBe(true);
  builder.advance(11);
  expect(builder.isEmpty).toBe(false);
  builder.add(INSERT, ["a"]);
  for (const watermark of [12, 14, 13]) builder.advance(watermark);
  expect(builder.build(false).watermarks).toEqual([0, 11, 1, 14]);
  builder.advance(14);
  expect([builder.isEmpty, builder.watermark]).toEqual([true, 14]);
});

test.each([
  [undefined, undefined, []],
  [undefined, ["new"], [INSERT, "new"]],
  [["old"], undefined, [DELETE, "old"]],
  [["old"], ["new"], [UPDATE_BEFORE, "old", UPDATE_AFTER, "new"]],
])("the upsert from %j to %j", (before, after, expected) => {
  const emitted: unknown[] = [];
  emitUpsert(before, after, (op, row) => emitted.push(op, ...row));
  expect(emitted).toEqual(expected);
});

test("the upsert materializer gives one netted part for each, with the last watermark after its rows", () => {
  const parts: unknown[] = [];
  const output = { emit: ({ rows, ops, watermarks }) => parts.push({ rows, ops, watermarks }) };
  const materializer = new UpsertMaterializer(new MemoryState(), [{ kind: "INT" }, { kind: "INT" }], [0], output);
  const older = [1, 10];
  const newer = [1, 20];
  materializer.emit({ rows: [older, newer], ops: null, watermarks: [1, 5, 2, 6], idle: false });
  materializer.emit({ rows: [newer], ops: [DELETE], watermarks: [], idle: false });
  materializer.emit({ rows: [older], ops: [DELETE], watermarks: [], idle: false });
  expect(parts).toEqual([
    { rows: [newer], ops: [INSERT], watermarks: [1, 6] },
    { rows: [newer, older], ops: [UPDATE_BEFORE, UPDATE_AFTER], watermarks: [] },
    { rows: [older], ops: [DELETE], watermarks: [] },
  ]);
});
