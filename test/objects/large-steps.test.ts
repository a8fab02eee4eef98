import { expect } from "vitest";
import { deployed, times } from "./deployment.ts";

const SHOP = `CREATE TABLE orders (id INT, customer INT);
  CREATE TABLE customers (customer INT PRIMARY KEY NOT ENFORCED, address STRING)`;

for (const from of ["orders LEFT JOIN customers", "customers RIGHT JOIN orders"]) {
  deployed(`the backfill of ${from} reads the small input first`, async (client) => {
    await client.sql(SHOP);
    await client.post(
      "orders",
      times(500, (id) => ({ id, customer: id % 5 })),
    );
    for (let customer = 0; customer < 5; customer++) await client.post("customers", [{ customer, address: "here" }]);
    await client.sql(`CREATE MATERIALIZED VIEW q AS SELECT id, address FROM ${from} USING (customer)`);
    await client.settle("q");
    // No order was first given without its customer.
    expect((await client.changes("q")).map(({ op, row }) => op + row.address)).toEqual(times(500, () => "+Ihere"));
  });
}

for (const key of ["", "PRIMARY KEY NOT ENFORCED"]) {
  deployed(`one row changes more of a result than memory holds, ${key ? "with" : "without"} a key`, async (client) => {
    const [before, after] = ["a", "b"].map((letter) => letter.repeat(10_000));
    await client.sql(`${SHOP.replace("id INT", `id INT ${key}`)};
      CREATE MATERIALIZED VIEW q AS SELECT id, address FROM orders JOIN customers USING (customer)`);
    await client.post("customers", [{ customer: 1, address: before }]);
    await client.post(
      "orders",
      times(1500, (id) => ({ id, customer: 1 })),
    );
    await client.post("customers", [{ customer: 1, address: after }]);
    // These cancel out, though their halves reach the disk at different times.
    await client.post("customers", [
      { customer: 1, address: before },
      { customer: 1, address: after },
    ]);

    const { status, metrics } = await client.describe("q");
    expect([status, metrics.rowsOut]).toEqual(["running", 3 * 1500]);
    const rows = await client.rows("q");
    expect(rows.every(({ address }) => address === after)).toBe(true);
    expect(rows.map(({ id }) => id).sort((a, b) => a - b)).toEqual(times(1500, (id) => id));
  });
}

deployed("a resumed look-up join first reads what it looks up", async (client) => {
  await client.sql(`${SHOP.replace("id INT", "id INT, arrival AS PROCTIME()")};
    CREATE MATERIALIZED VIEW q AS
      SELECT id, address FROM orders LEFT JOIN customers FOR SYSTEM_TIME AS OF arrival USING (customer)`);
  await client.settle("q");
  await client.setPaused("q", true);
  await client.post("customers", [{ customer: 1, address: "here" }]);
  await client.post("orders", [{ id: 7, customer: 1 }]);
  await client.setPaused("q", false);
  await client.settle("q");
  expect(await client.rows("q")).toEqual([{ id: 7, address: "here" }]);
});
