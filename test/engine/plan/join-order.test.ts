import { expect, test } from "vitest";
import { Engine } from "../harness.ts";

const numbers = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

function withTables(count: number): Engine {
  const engine = new Engine(numbers(count).map((i) => `CREATE TABLE k${i} (id INT, nxt INT)`));
  for (const i of numbers(count)) engine.send(`k${i}`, [0, 1], [1, 2], [2, 0], [3, 7]);
  return engine;
}

/** Tables in parentheses nest less deeply, which is how a query gets to have more than 200. */
function chain(count: number, groupSize: number): string {
  const names = numbers(count).map((i) => `k${(i * 7) % count}`);
  const groups = numbers(count / groupSize).map((i) => `(${names.slice(i * groupSize, (i + 1) * groupSize)})`);
  const links = numbers(count - 1).map((i) => `k${i}.nxt = k${i + 1}.id`);
  return `SELECT k0.id AS head, k${count - 1}.id AS tail FROM ${groups} WHERE ${links.join(" AND ")}`;
}

function crossJoins(engine: Engine, sql: string): number {
  return engine.plan(sql).nodes.filter(({ operation }) => "residual" in operation && operation.keys.length === 0)
    .length;
}

test.each([
  [34, 34],
  [190, 190],
  [660, 30],
])("a chain of %i tables, joined by commas in any order, has no cross join", (count, groupSize) => {
  const sql = chain(count, groupSize);
  const engine = withTables(count);
  expect(crossJoins(engine, sql)).toBe(0);
  const query = engine.query(`${sql} ORDER BY head`);
  // A new row of the first table passes through every join at once.
  engine.send("k0", [count, 1]);
  const expected = [0, 1, 2].map((head) => [head, (head + count - 1) % 3]);
  expect(query.rows()).toEqual([...expected, [count, (count - 1) % 3]]);
});

test("a condition on three tables joins only the last of them, and unrelated tables keep one cross join each", () => {
  expect(crossJoins(withTables(4), "SELECT 1 FROM k0, k1, k2, k3 WHERE k0.id + k3.id = k1.id AND k0.nxt = k3.id")).toBe(
    1,
  );
});
