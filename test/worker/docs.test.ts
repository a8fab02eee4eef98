import { expect, test } from "vitest";
import page from "../../docs/limits.md?raw";
import { LIMITS } from "../../src/engine/core/limits.ts";

test("the page of limits has every limit, with its value", () => {
  const rows = [...page.matchAll(/\| ([\d,]+)( MB)? +\| `(\w+)` +\|/g)];
  const stated = rows.map(([, digits, unit, name]) => [
    name,
    Number(digits.replaceAll(",", "")) * (unit ? 2 ** 20 : 1),
  ]);
  expect(Object.fromEntries(stated)).toEqual(LIMITS);
});
