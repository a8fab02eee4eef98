import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { press, sees, visit } from "./visit.ts";

test("rows are downloaded as CSV, and an export that is cut off is refused", async () => {
  const { page, client, open } = await visit();
  await client.sql("CREATE TABLE t (n INT, s STRING); INSERT INTO t VALUES (1, 'a,b'), (2, NULL)");
  await open("tables/t");
  const downloading = page.waitForEvent("download");
  await press(page, "Download CSV");
  const download = await downloading;
  expect(download.suggestedFilename()).toBe("t.csv");
  expect(await readFile(await download.path(), "utf8")).toBe('n,s\r\n1,"a,b"\r\n2,\r\n');

  await page.route(/\/rows\?end=/, (route) => route.fulfill({ body: "n,s\r\n" }));
  await press(page, "Download CSV");
  await sees(page, "The export was cut off");
});
