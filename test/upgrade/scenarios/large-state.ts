// State too large for a checkpoint, so that it lies in several sorted runs, with old versions and deletions among them.
import assert from "node:assert/strict";
import { bag, type Change, range } from "../rows.ts";
import type { Scenario } from "../scenario.ts";

const DOCUMENTS = 6000;
const SHELVES = 50;

type Document = { id: number; shelf: number; body: string };

function documentOf(id: number, revision: number): Document {
  return { id, shelf: (id + revision) % SHELVES, body: `${(id * 7919) % 10_007} ${id} ${revision} `.padEnd(400, "x") };
}

export const largeState: Scenario = async (api) => {
  await api.sql(`
    CREATE TABLE documents (id INT PRIMARY KEY NOT ENFORCED, shelf INT, body STRING);
    CREATE MATERIALIZED VIEW shelves AS SELECT shelf, COUNT(*) AS n, MIN(body) AS least FROM documents GROUP BY shelf;
    CREATE MATERIALIZED VIEW bodies AS SELECT body, COUNT(*) AS n FROM documents GROUP BY body`);

  const current = new Map<number, Document>();
  const everyNth = (n: number): number[] => range(0, DOCUMENTS).filter((id) => id % n === 0);
  const put = async (ids: number[], revision: number): Promise<void> => {
    const documents = ids.map((id) => documentOf(id, revision));
    for (const document of documents) current.set(document.id, document);
    await api.send("documents", documents);
  };
  const remove = async (ids: number[]): Promise<void> => {
    for (const id of ids) current.delete(id);
    const deletes = ids.map((id): Change => ({ op: "-D", row: { id } }));
    await api.sendChanges("documents", deletes);
  };

  await put(everyNth(1), 0);
  await remove(everyNth(7));
  await put(everyNth(3), 1);

  return async () => {
    await remove(everyNth(4));
    await put(everyNth(5), 2);
    const documents = [...current.values()];
    const shelves = [...Map.groupBy(documents, ({ shelf }) => shelf)].map(([shelf, group]) => ({
      shelf,
      n: `${group.length}`,
      least: group.map(({ body }) => body).sort()[0],
    }));
    const expected = {
      "queries/shelves": shelves,
      "queries/bodies": documents.map(({ body }) => ({ body, n: "1" })),
      "tables/documents": documents,
    };
    for (const [relation, rows] of Object.entries(expected)) {
      // A diff of this many rows would take minutes.
      const isRight = bag(await api.rows(relation)).join() === bag(rows).join();
      assert.ok(isRight, `${relation} does not have the rows that were worked out.`);
    }
    return { shelves: await api.describe("queries/shelves") };
  };
};
