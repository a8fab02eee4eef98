// A client that got no answer before the upgrade repeats its request afterwards.
import assert from "node:assert/strict";
import type { Scenario } from "../scenario.ts";

const EVENTS = "tables/payments/events?wait=true";
const REQUESTS = [
  { key: "json", path: EVENTS, body: '[{"amount": 1}, {"amount": 2, "unknown": 0}]' },
  { key: "csv", path: `${EVENTS}&on_error=skip`, body: "amount\n4\nfive\n" },
  { key: "sql", path: "sql", body: "INSERT INTO payments VALUES (8)" },
];

export const idempotency: Scenario = async (api) => {
  await api.sql(`
    CREATE TABLE payments (amount INT);
    CREATE MATERIALIZED VIEW paid AS SELECT SUM(amount) AS total FROM payments`);
  const sendAll = (): Promise<unknown[]> =>
    Promise.all(REQUESTS.map(({ key, path, body }) => api.call("POST", path, body, { "Idempotency-Key": key })));
  await sendAll();

  return async () => {
    const repeated = await sendAll();
    const reused = await api.attempt("POST", EVENTS, [{ amount: 100 }], { "Idempotency-Key": "json" });
    assert.equal(reused.body.code, "idempotency_key_reused");
    await api.call("POST", EVENTS, [{ amount: 16 }], { "Idempotency-Key": "new" });
    assert.deepEqual(await api.rows("queries/paid"), [{ total: "31" }]);
    return { repeated, reused };
  };
};
