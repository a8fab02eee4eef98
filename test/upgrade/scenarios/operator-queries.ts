// Queries that between them keep state in every operator of a release.
import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Api } from "../api.ts";
import type { BuiltRelease } from "../build.ts";

const STATELESS = ["source", "union", "values"];

/** State that the queries of the first release's fixture do not reach. */
const MORE_QUERIES = {
  random_filter: "AS SELECT k, v FROM keyed WHERE RAND() < 2",
  // The counts agree only while each retraction takes back the UUID that its row was given.
  random_values: "AS SELECT COUNT(*) AS n, COUNT(DISTINCT tag) AS tags FROM (SELECT UUID() AS tag FROM accounts)",
  random_unnest: "AS SELECT k, x FROM keyed, UNNEST(ARRAY[v, CAST(FLOOR(RAND()) AS INT)]) AS u (x)",
  retracting_lookup: "AS SELECT l.id, x.v FROM accounts l JOIN keyed FOR SYSTEM_TIME AS OF l.now AS x ON l.k = x.k",
  retracting_temporal: "AS SELECT l.id, x.v FROM accounts l JOIN keyed FOR SYSTEM_TIME AS OF l.ts AS x ON l.k = x.k",
  retracting_top: "AS SELECT id FROM accounts QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY v) <= 2",
  first_of_each: "AS SELECT id FROM b QUALIFY ROW_NUMBER() OVER (PARTITION BY id ORDER BY ts) = 1",
  limited: "AS SELECT id, v FROM accounts ORDER BY v, id LIMIT 3 OFFSET 2",
  tied_top: "AS SELECT id FROM accounts QUALIFY RANK() OVER (ORDER BY v) <= 4",
  running_total: "AS SELECT id, SUM(v) OVER (PARTITION BY k ORDER BY ts ROWS 3 PRECEDING) AS s FROM a",
  expiring_join: "WITH ('table.exec.state.ttl' = '1 h') AS SELECT a.id, x.v FROM a JOIN keyed x ON a.k = x.k",
  with_constant: "AS SELECT v FROM keyless UNION ALL SELECT * FROM (VALUES (-1))",
};

/**
 * What follows each name in CREATE MATERIALIZED VIEW. Most come from the release's own fixture, so a new operator is
 * covered from the release that brings it, and an older release is never given SQL that it does not know.
 */
export async function queriesOf({ source }: BuiltRelease): Promise<Record<string, string>> {
  const { QUERIES } = await import(pathToFileURL(join(source, "test/fixture/workload.ts")).href);
  // Its result would depend on whether the hour ends during the run. clock.ts has a window of processing time.
  const { hourly: _, ...repeatable } = QUERIES;
  return { ...repeatable, ...MORE_QUERIES };
}

export async function assertEveryOperatorIsUsed(api: Api, release: BuiltRelease, queries: string[]): Promise<void> {
  const factory = await readFile(join(release.source, release.operators), "utf8");
  const kinds = [...factory.matchAll(/case "(\w+)":/g)].map((match) => match[1]);
  assert.ok(kinds.includes("aggregate"), `${release.operators} does not list the kinds of operator.`);

  const selects = queries.map((query) => query.slice(query.indexOf("AS SELECT") + "AS ".length));
  const results = await api.sql<{ plan: string }>(selects.map((select) => `EXPLAIN ${select}`).join(";"));
  const plans = results.map(({ plan }) => plan).join("\n");
  const hasState = (kind: string): boolean => new RegExp(`#\\d+ ${kind}\\b.*; state: `, "i").test(plans);
  const missing = kinds.filter((kind) => !STATELESS.includes(kind) && !hasState(kind));
  assert.deepEqual(missing, [], `No query keeps state in these operators: ${missing.join(", ")}.`);
}
