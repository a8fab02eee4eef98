import { expect, test } from "vitest";
import { sees, visit } from "./visit.ts";

test("a console that nobody touches polls rarely, and at once when it is touched", async () => {
  const { page, client, open } = await visit();
  let polls = 0;
  page.on("requestfinished", (request) => request.url().endsWith("/v1/tables") && polls++);
  await page.clock.install();
  await open();
  await sees(page, "Start the demo");

  await client.sql("CREATE TABLE first (n INT)");
  await page.clock.fastForward(3_600_000);
  await sees(page, "first");
  await page.waitForLoadState("networkidle");
  const before = polls;
  await client.sql("CREATE TABLE second (n INT)");
  await page.clock.runFor(30_000);
  await client.tables();
  expect(polls).toBe(before);

  await page.keyboard.press("Shift");
  await page.getByText("second").first().waitFor({ timeout: 10_000 });
});
