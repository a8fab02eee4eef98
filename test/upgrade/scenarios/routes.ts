// A pipeline from creation to drop. With the other scenarios, it makes every call between the Worker and the objects.
import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import type { Api, Page } from "../api.ts";
import { applied, bag, type Row } from "../rows.ts";
import type { Observations, Scenario } from "../scenario.ts";
import { Stream } from "../stream.ts";

const EVENTS = "tables/sales/events?wait=true";
const sale = (item: string, price: number): Row => ({ item, price, ts: "2024-01-01 10:00:00" });

/** sales → takings → chained_best → best, which is a table. */
async function define(api: Api): Promise<void> {
  await api.call("POST", "tables", {
    name: "sales",
    columns: [
      { name: "item", type: "STRING" },
      { name: "price", type: "INT" },
      { name: "ts", type: "TIMESTAMP(3)" },
      { name: "taxed", as: "price * 2" },
    ],
    watermark: { column: "ts", delay: "5 s" },
    options: { retention: "7 d" },
  });
  await api.send("sales", [sale("tea", 3), sale("cake", 4), sale("bun", 1)]);
  const sql = "SELECT item, SUM(price) AS total FROM sales GROUP BY item";
  await api.call("POST", "queries", { name: "takings", sql, options: { retention: "2 d" } });
  await api.caughtUp("takings");
  await api.sql(`
    CREATE TABLE best (item STRING PRIMARY KEY NOT ENFORCED, total BIGINT);
    SET 'pipeline.name' = 'chained_best';
    INSERT INTO best SELECT item, total FROM takings WHERE total > 3`);
  await api.caughtUp("chained_best");
}

async function write(api: Api): Promise<unknown[]> {
  const csv = "item|price|ts\njam|9|2024-01-01 10:00:00\n";
  const gzipped = new Blob([gzipSync(JSON.stringify([sale("cake", 2)]))]);
  return [
    await api.send("sales", [sale("tea", 2)]),
    await api.call("POST", `${EVENTS}&csv.field-delimiter=|`, csv, { "Content-Type": "text/csv" }),
    await api.call("POST", EVENTS, gzipped, { "Content-Encoding": "gzip" }),
    await api.sql("INSERT INTO sales VALUES ('bun', 1, TIMESTAMP '2024-01-01 10:00:01')"),
    await api.call("POST", "tables/sales/watermark?wait=true", { to: "2024-01-01 11:00:00" }),
  ];
}

async function read(api: Api, cursor: string): Promise<Observations> {
  const select = {
    sql: "SELECT item, COUNT(*) AS n FROM sales JOIN takings USING (item) WHERE total > ? GROUP BY item ORDER BY item",
    params: [4],
  };
  const csv = await api.fetch("GET", "tables/sales/rows", undefined, { Accept: "text/csv" });
  const { cursor: _, ...filtered } = await api.get("queries/takings/rows?filter[item]=tea");
  const { cursor: __, ...upserts } = await api.get(`tables/best/changes?mode=upsert&limit=2&cursor=${cursor}`);
  const { tables } = await api.get<{ tables: Row[] }>("tables");
  return {
    csv: await csv.text(),
    filtered,
    upserts,
    selected: await api.call("POST", "sql?numbers=string", select),
    inAnotherCase: bag(await api.rows("tables/SALES")),
    isListed: tables.some(({ name }) => name === "sales"),
    described: await Promise.all(
      ["tables/sales", "tables/best", "queries/takings", "queries/chained_best"].map((path) => api.describe(path)),
    ),
  };
}

async function provokeRefusals(api: Api): Promise<unknown[]> {
  const answers = [
    await api.attempt("POST", "sql", "SELECT 1;\nSELECT nothing FROM sales"),
    await api.attempt("POST", "sql", "SELECT 1 / (price - 3) FROM sales"),
    await api.attempt("POST", "sql", "CREATE TABLE sales (n INT)"),
    await api.attempt("POST", EVENTS, [sale("tea", 1), { ...sale("tea", 1), price: "dear" }]),
    await api.attempt("GET", "queries/takings/changes?cursor=nonsense"),
    await api.attempt("GET", "tables/absent/rows"),
    await api.attempt("DELETE", "tables/sales"),
  ];
  const statuses = answers.map(({ status }) => status);
  assert.deepEqual(statuses, [400, 400, 409, 422, 400, 404, 409]);
  return JSON.parse(JSON.stringify(answers, (key, value) => (key === "message" ? undefined : value)));
}

async function pauseResumeAndDrop(api: Api, stream: Stream): Promise<unknown[]> {
  await api.call("POST", "queries/takings/pause");
  const statuses = [await stream.next("status")];
  await api.call("POST", "queries/takings/resume");
  statuses.push(await stream.next("status"));
  await api.call("DELETE", "tables/sales?cascade=true");
  statuses.push(await stream.next("status"));
  await api.sql("CREATE TABLE sales (n INT)");
  assert.deepEqual(await api.rows("tables/sales"), []);
  assert.equal((await api.attempt("GET", "queries/chained_best/rows")).status, 404);
  return statuses;
}

export const routes: Scenario = async (api) => {
  await define(api);
  const { cursor } = await api.get<Page>("tables/best/rows");

  return async () => {
    await using stream = await Stream.open(api, "queries/takings");
    const opening = [await stream.next("reset"), await stream.next("ready")];
    const written = await write(api);
    const best = Object.entries({ tea: "5", cake: "6", jam: "9" }).map(([item, total]) => ({ item, total }));
    assert.deepEqual(bag(await api.rows("tables/best")), bag(best));

    const seen = { opening, written, ...(await read(api, cursor)), refusals: await provokeRefusals(api) };
    const statuses = await pauseResumeAndDrop(api, stream);
    assert.deepEqual(applied([], stream.changes), bag([...best, { item: "bun", total: "2" }]));
    return { ...seen, statuses };
  };
};
