// The entries under /errors and /late, and page tokens into them.
import assert from "node:assert/strict";
import type { Row } from "../rows.ts";
import type { Observations, Scenario } from "../scenario.ts";

const LISTS = ["tables/readings/errors", "queries/inverse/errors", "queries/minutes/late"];

type ListPage = { readonly next: string | null } & ({ readonly errors: Row[] } | { readonly rows: Row[] });

const entriesOf = (page: ListPage): Row[] => ("errors" in page ? page.errors : page.rows);

export const sideOutputs: Scenario = async (api) => {
  await api.sql(`
    CREATE TABLE readings (id INT, v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts);
    CREATE MATERIALIZED VIEW inverse AS SELECT id, 100 / v AS ratio FROM readings;
    CREATE MATERIALIZED VIEW minutes AS SELECT SUM(id) AS s FROM readings GROUP BY TUMBLE(ts, INTERVAL '1' MINUTE)`);
  await api.send("readings", [{ id: 0, v: 1, ts: "2024-01-01 12:00:00" }]);
  /** Adds one entry to each list. */
  const sendTrouble = (id: number): Promise<Row> =>
    api.call("POST", "tables/readings/events?wait=true&on_error=skip", [
      { id, v: "many", ts: "2024-01-01 12:00:00" },
      { id, v: 0, ts: "2024-01-01 11:00:00" },
    ]);
  await sendTrouble(1);
  await sendTrouble(2);
  const before = await Promise.all(LISTS.map((list) => api.get<ListPage>(list)));
  const firstPages = await Promise.all(LISTS.map((list) => api.get<ListPage>(`${list}?limit=1`)));

  return async () => {
    const seen: Observations = { answer: await sendTrouble(3) };
    for (const [i, list] of LISTS.entries()) {
      const entries = entriesOf(await api.get(list));
      assert.equal(entries.length, 3, `${list} has ${entries.length} entries.`);
      assert.partialDeepStrictEqual(entries, entriesOf(before[i]));
      assert.deepEqual(entriesOf(await api.get(`${list}?page=${firstPages[i].next}`)), entries.slice(1));
      seen[list] = entries.map(({ time: _, message: __, ...entry }) => entry);
    }
    return { ...seen, inverse: await api.describe("queries/inverse"), minutes: await api.describe("queries/minutes") };
  };
};
