import { expect, test } from "vitest";
import { MemoryBudget } from "../../src/durable/platform/memory-budget.ts";
import { SuspensionSlot } from "../../src/durable/query/suspension-slots.ts";

test("an isolate has three slots, and a step that loses one keeps its next twice as long", () => {
  const isolate = new MemoryBudget(1);
  const [a, b, c, d] = [0, 1, 2, 3].map(() => new SuspensionSlot(isolate));
  expect([a, b, c, d].map((slot) => slot.tryAcquire(0))).toEqual([true, true, true, false]);
  expect(new SuspensionSlot(new MemoryBudget(1)).tryAcquire(0)).toBe(true);
  expect([d.tryAcquire(59_999), d.tryAcquire(60_000), a.isHeld]).toEqual([false, true, false]);

  // The leases of the others then end at 180 s for a, and never for these two.
  for (const slot of [b, c, d]) slot.release();
  expect([a.tryAcquire(60_000), b.tryAcquire(Infinity), c.tryAcquire(Infinity)]).toEqual([true, true, true]);
  expect([d.tryAcquire(179_999), d.tryAcquire(180_000)]).toEqual([false, true]);
});
