// A query whose every step kills its isolate. It must come to show as failed, and still obey pause and drop.
import assert from "node:assert/strict";
import type { Pipeline } from "./pipeline.ts";

export const poison: Pipeline = async (user, sabotage) => {
  const { world } = user;
  await user.createTable("doses", "(n INT)");
  if (!sabotage.weakPoison) world.poisoned.add("poisoned");
  await user.createView("poisoned", "SELECT n FROM doses WHERE n + RAND() >= 0");
  await user.send("doses", [{ n: 1 }, { n: 2 }]);
  await user.untilStatus("poisoned", "failed");

  if (world.random.chance(0.5)) {
    await user.define("DROP MATERIALIZED VIEW IF EXISTS poisoned");
    return () => assert.rejects(user.rows("poisoned"), /no table or query/, "a poisoned query outlived its drop");
  }
  await user.persist(() => user.setPaused("poisoned", true));
  await user.untilStatus("poisoned", "paused");
  world.poisoned.clear();
  await user.persist(() => user.setPaused("poisoned", false));
  return () => user.expectRows("query", "poisoned", [{ n: 1 }, { n: 2 }]);
};
