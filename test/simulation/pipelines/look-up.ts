// A look-up join. Which version of a rate an order meets depends on timing, but only within known bounds.
import assert from "node:assert/strict";
import type { Pipeline } from "./pipeline.ts";

const CURRENCIES = [0, 1, 2, 3, 4];
/** No rate is ever posted for it. */
const UNKNOWN = 5;
const VERSIONS = 4;

export const lookUp: Pipeline = async (user, sabotage) => {
  const { random } = user.world;
  const orders: { id: number; currency: number }[] = [];
  const order = async (): Promise<void> => {
    const rows = random.several(1, 6, (i) => ({ id: orders.length + i, currency: random.between(0, UNKNOWN) }));
    orders.push(...rows);
    await user.send("orders", rows);
  };
  const postRates = (version: number): Promise<void> =>
    user.send(
      "rates",
      CURRENCIES.map((currency) => ({ currency, code: `c${currency}`, version })),
    );

  await user.createTable("orders", "(id INT, currency INT, arrived AS PROCTIME())");
  await user.createTable("rates", "(currency INT PRIMARY KEY NOT ENFORCED, code STRING, version INT)");
  await order();
  if (!sabotage.lateBuildSide) for (const version of [0, 1]) await postRates(version);
  await user.createView(
    "looked_up",
    `SELECT o.id, r.code, r.version FROM orders o
     LEFT JOIN rates FOR SYSTEM_TIME AS OF o.arrived AS r ON r.currency = o.currency`,
  );
  for (let version = 2; version <= VERSIONS; version++) {
    await user.pause(4000);
    await Promise.all([order(), postRates(version)]);
  }

  return async () => {
    const last = { id: orders.length, currency: 0 };
    await user.post("orders", [last]);
    const rows = await user.rows("looked_up");
    assert.deepEqual(
      rows.map(({ id, code }) => ({ id, code })),
      [...orders, last].map(({ id, currency }) => ({ id, code: currency === UNKNOWN ? null : `c${currency}` })),
      "looked_up has the wrong rows",
    );
    const versions = rows.filter(({ code }) => code !== null).map(({ version }) => version);
    assert(
      versions.every((version, i) => version >= (versions[i - 1] ?? 1)),
      `looked_up met an old rate: ${versions}`,
    );
    assert.equal(versions.at(-1), VERSIONS, "looked_up missed the last rate");
  };
};
