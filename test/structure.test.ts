import { expect, test } from "vitest";
import { layerFaults, nameFaults } from "../scripts/structure.ts";

test.each([
  ["engine/core/a.ts", 'import { b } from "../sql/b.ts";'],
  ["engine/formats/values/a.ts", 'import type { B } from "../../plan/b.ts";'],
  ["engine/runtime/a.ts", 'export { b } from "../operators/join/b.ts";'],
  ["engine/operators/a.ts", 'import {\n  b,\n} from "../dataflow.ts";'],
  ["engine/dataflow.ts", 'import "../durable/platform/b.ts";'],
  ["durable/exchange/a.ts", 'const b = await import("../task/b.ts");'],
  ["durable/catalog/a.ts", 'import { b } from "../../worker/b.ts";'],
  ["client/a.ts", 'import { b } from "../engine/core/b.ts";'],
  ["console/a.tsx", 'import { b } from "../durable/rpc/b.ts";'],
])("%s may not have %s", (path, text) => {
  expect(layerFaults(new Map([[path, text]]))).toEqual([expect.stringContaining(`src/${path} imports`)]);
});

test("a file may import from its own layer and from lower ones", () => {
  const text =
    'import { b } from "./b.ts"; import { c } from "../rpc/c.ts"; import { d } from "../../engine/dataflow.ts";';
  expect(layerFaults(new Map([["durable/task/a.ts", text]]))).toEqual([]);
});

test("a file in no layer is refused", () => {
  expect(layerFaults(new Map([["durable/a.ts", ""]]))).toEqual([expect.stringContaining("is in no layer")]);
});

test("a type's name stands once, except in the client", () => {
  const sources = new Map([
    ["engine/core/a.ts", "export interface Batch {}\nexport type Row = [];"],
    ["durable/table/b.ts", "class Batch {}"],
    ["client/c.ts", "export type Row = {};"],
  ]);
  expect(nameFaults(sources)).toEqual([
    expect.stringMatching(/Batch .* src\/engine\/core\/a.ts .* src\/durable\/table\/b.ts/),
  ]);
});
