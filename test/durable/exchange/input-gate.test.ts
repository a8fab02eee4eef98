import { expect, test } from "vitest";
import { admit } from "../../../src/durable/exchange/input-gate.ts";

const at = (segmentNumber: number) => ({ segmentNumber, rowOffset: 10 * segmentNumber });
const PUSH = { from: at(3), batches: [4, 5, 6].map((end) => ({ segment: `s${end - 1}`, to: at(end) })) };

test.each([
  ["a new receiver takes all", null, ["s3", "s4", "s5"], 6],
  ["a receiver at the push's start takes all", at(3), ["s3", "s4", "s5"], 6],
  ["a receiver inside the push takes the rest", at(5), ["s5"], 6],
  ["a repeated push gives nothing", at(6), [], 6],
  ["a late push gives nothing, and moves no offset back", at(9), [], 9],
  ["a push that would leave a gap gives nothing", at(2), [], 2],
])("%s", (_, committed, segments, end) => {
  const { batches, offset } = admit(PUSH, committed);
  expect([batches.map(({ segment }) => segment), offset]).toEqual([segments, at(end)]);
});
