import { expect, test } from "vitest";
import type { Manifest } from "../../../src/durable/storage/lsm/manifest.ts";
import { decodeManifest, encodeManifest } from "../../../src/durable/storage/lsm/stored-manifest.ts";

const MANIFEST: Manifest = {
  levels: [
    {
      files: [{ lowerBound: "a", headPage: 1 }],
      upperBound: "b",
      chars: 2,
      liveCharsDelta: -3,
      hasRangeTombstones: true,
    },
    {
      inputs: [{ files: [], upperBound: "c", chars: 4, liveCharsDelta: 5, hasRangeTombstones: false }],
      output: { files: [], upperBound: "d", chars: 6, liveCharsDelta: 0, hasRangeTombstones: false },
      lastKey: "e",
      deletedBelow: ["", "f"],
    },
  ],
  allocation: { next: 9, free: [8, 7] },
};

const STORED =
  '{"layers":[{"sections":[{"start":"a","head":1}],"bound":"b","chars":2,"growth":-3,"hasFloors":true},' +
  '{"inputs":[{"sections":[],"bound":"c","chars":4,"growth":5,"hasFloors":false}],' +
  '"output":{"sections":[],"bound":"d","chars":6,"growth":0,"hasFloors":false},"after":"e","floors":["","f"]}],' +
  '"allocation":{"next":9,"free":[8,7]}}';

test("the manifest is stored under the field names of format version 1", () => {
  expect(JSON.stringify(encodeManifest(MANIFEST))).toBe(STORED);
  expect(decodeManifest(JSON.parse(STORED))).toEqual(MANIFEST);
});
