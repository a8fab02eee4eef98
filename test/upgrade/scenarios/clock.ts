// Work that waits for the clock: state TTL, a window of processing time, and a datagen table that is half done.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../api.ts";
import { range } from "../rows.ts";
import type { Scenario } from "../scenario.ts";

/** Far longer than it takes to stop the release, so that the timers are still set then. */
const SECONDS = 3;
const TTL_MS = 2000 * SECONDS;
const GENERATED = 10 * SECONDS;
const VISITS = [{ who: "forgotten" }, { who: "renewed" }];

export const clock: Scenario = async (api) => {
  await api.sql(`
    CREATE TABLE visits (who STRING);
    CREATE MATERIALIZED VIEW recent WITH ('table.exec.state.ttl' = '${TTL_MS} ms') AS
      SELECT who, COUNT(*) AS n FROM visits GROUP BY who ORDER BY who`);
  await api.send("visits", VISITS);
  const expiry = Date.now() + TTL_MS;
  await sleep(TTL_MS / 2);
  const renewedExpiry = Date.now() + TTL_MS;
  await api.send("visits", [{ who: "renewed" }]);

  await api.sql(`
    CREATE TABLE clicks (n INT, now AS PROCTIME());
    CREATE MATERIALIZED VIEW bursts AS
      SELECT COUNT(*) AS n FROM clicks GROUP BY SESSION(now, INTERVAL '${SECONDS}' SECOND);
    CREATE TABLE generated (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = '10',
      'fields.n.kind' = 'sequence', 'fields.n.start' = '1', 'fields.n.end' = '${GENERATED}')`);
  await until("the first generated row", async () => (await api.rows("tables/generated")).length > 0);
  await api.send("clicks", [{ n: 1 }, { n: 2 }]);

  return async () => {
    await sleep(Math.max(0, expiry + 50 - Date.now()));
    await api.send("visits", VISITS);
    const isInTime = Date.now() < renewedExpiry;
    const [forgotten, renewed] = await api.rows("queries/recent");
    assert.deepEqual(forgotten, { who: "forgotten", n: "1" });
    // On a machine that has stalled for seconds, this key may rightly have expired too.
    if (isInTime) assert.deepEqual(renewed, { who: "renewed", n: "3" });

    await until("the session to end", async () => (await api.rows("queries/bursts")).length > 0);
    assert.deepEqual(await api.rows("queries/bursts"), [{ n: "2" }]);

    await until("the last generated row", async () => (await api.rows("tables/generated")).length >= GENERATED);
    const sequence = range(1, GENERATED + 1).map((n) => ({ n }));
    assert.deepEqual(await api.rows("tables/generated"), sequence);
    return { generated: await api.describe("tables/generated") };
  };
};
