// A paused query stays paused, and its backlog waits for it.
import assert from "node:assert/strict";
import type { Scenario } from "../scenario.ts";

export const paused: Scenario = async (api) => {
  await api.sql(`
    CREATE TABLE parcels (weight INT);
    CREATE MATERIALIZED VIEW cargo AS SELECT SUM(weight) AS total FROM parcels`);
  await api.send("parcels", [{ weight: 1 }]);
  await api.call("POST", "queries/cargo/pause");
  await api.send("parcels", [{ weight: 2 }, { weight: 4 }]);

  return async () => {
    await api.send("parcels", [{ weight: 8 }]);
    const waiting = await api.describe("queries/cargo");
    assert.partialDeepStrictEqual(waiting, { status: "paused", inputs: [{ lag: 3 }] });
    assert.deepEqual(await api.rows("queries/cargo"), [{ total: "1" }]);

    await api.call("POST", "queries/cargo/resume");
    await api.caughtUp("cargo");
    assert.deepEqual(await api.rows("queries/cargo"), [{ total: "15" }]);
    return { waiting, resumed: await api.describe("queries/cargo") };
  };
};
