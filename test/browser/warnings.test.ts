// Who holds a log, and what the service warns of.
import { expect, test } from "vitest";
import type { QueryDescription } from "../../src/client/index.ts";
import { checkLooks } from "./looks.ts";
import { sees, visit } from "./visit.ts";

test("a table's page names its holders, and a query that cannot be reached says so", async () => {
  const { page, client, open } = await visit();
  await client.sql("CREATE TABLE t (s STRING); CREATE MATERIALIZED VIEW copy AS SELECT s FROM t");
  await client.query("copy").pause();
  await client.table("t").ingest({ s: "a" }, { wait: true });
  await open("tables/t");
  await sees(page, "Its log is kept for");
  await checkLooks(page, "holders");

  const warnings = [{ code: "unreachable", detail: "It could not be reached, so its figures are missing." }];
  const query: QueryDescription = { ...(await client.query("copy").describe()), status: "failed", warnings };
  await page.route("**/v1/queries", (route) => route.fulfill({ json: { queries: [query] } }));
  await open();
  await sees(page, "1 unreachable");
  await open("queries/copy");
  await sees(page, "its figures are missing");
  expect(await page.getByRole("button", { name: "Pause" }).count()).toBe(1);
});
