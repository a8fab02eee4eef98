import { expect, test } from "vitest";
import { KeyedBuffer } from "../../../src/engine/runtime/keyed-buffer.ts";

const MB = 2 ** 20;

test.each([
  [1, 4],
  [4, 4],
  [16, 1],
])("each of a plan's %i buffers is full at %i MB", (count, megabytes) => {
  const plan = { bufferCount: 0 };
  const [buffer] = Array.from({ length: count }, () => new KeyedBuffer<null>(plan));
  buffer.add("a", null, megabytes * MB - 1000);
  expect(buffer.isFull).toBe(false);
  buffer.grow("a", 1000);
  expect(buffer.isFull).toBe(true);
});
