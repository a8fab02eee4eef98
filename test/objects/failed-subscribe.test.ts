import { expect } from "vitest";
import { deployed } from "./deployment.ts";

deployed("a channel that could not be saved sends nothing", async (client, world) => {
  await client.sql("CREATE TABLE t (k INT PRIMARY KEY NOT ENFORCED, v INT) WITH ('retention' = '2 s')");
  await client.post("t", [{ k: 1, v: 1 }]);
  const table = world.actor("table", "t");
  const pushes: unknown[] = [];
  world.onCall = (to, method, [push]) => {
    if (method === "receive") pushes.push(push);
    if (to === table && method === "command") table.disk.sql.failWrite(1);
  };
  await expect(client.sql("CREATE MATERIALIZED VIEW q AS SELECT k, v FROM t")).rejects.toThrow(/yet to follow/);
  // This starts a push on every channel. Had the query committed its start, the next channel could not go on from it.
  await world.stub<{ drain(id: null, millis: number): Promise<boolean> }>("table", "t", null).drain(null, 100);
  expect(pushes).toEqual([]);

  world.onCall = () => {};
  table.restart();
  table.disk.sql.failWrite(0);
  await client.post("t", [{ k: 1, v: 2 }]);
  await world.timeline.sleep(60_000);
  expect(await client.rows("q")).toEqual([{ k: 1, v: 2 }]);
  expect(world.surprises.splice(0).filter((text) => !text.includes("as the test ordered"))).toEqual([]);
});
