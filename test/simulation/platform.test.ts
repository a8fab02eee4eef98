// The simulated platform does what Cloudflare is said to.
import { expect, test } from "vitest";
import { deployed } from "../objects/deployment.ts";
import { StoredAlarm } from "./alarm.ts";
import { START, World } from "./world.ts";

test("an alarm that keeps failing is retried six times, and then never again", async () => {
  const world = new World(1);
  const seconds: number[] = [];
  const alarm = new StoredAlarm(world, async () => {
    seconds.push((world.timeline.now - START) / 1000);
    throw new Error("It failed.");
  });
  alarm.set(START);
  await world.timeline.untilIdle(3_600_000);
  expect([seconds, alarm.time]).toEqual([[0, 2, 6, 14, 30, 62, 126], null]);
});

test("an alarm waits for the handler of the one before", async () => {
  const world = new World(1);
  const starts: number[] = [];
  const alarm = new StoredAlarm(world, async () => {
    if (starts.push(world.timeline.now - START) === 1) alarm.set(START + 10);
    await world.timeline.sleep(500);
  });
  alarm.set(START);
  await world.timeline.untilIdle(3_600_000);
  expect(starts).toEqual([0, 500]);
});

deployed("a call to a hanging object arrives late", async (client, world) => {
  await client.sql("CREATE TABLE t (n INT)");
  world.hanging.add("t");
  world.hangMillis = 30_000;
  const before = world.timeline.now;
  await client.rows("t", "table");
  expect(world.timeline.now - before).toBeGreaterThan(30_000);
});

deployed("a call past the limit on work is cut off, and its writes are lost", async (client, world) => {
  await client.sql("CREATE TABLE t (s STRING)");
  world.maxWork = 1000;
  await expect(client.post("t", [{ s: "x".repeat(100_000) }])).rejects.toThrow(/connection was lost/);
  expect(await client.rows("t", "table")).toEqual([]);
});

deployed("objects that share an isolate die together", async (client, world) => {
  world.isolateCount = 1;
  await client.sql("CREATE TABLE t (s STRING); CREATE TABLE neighbour (n INT)");
  const { life } = world.actor("table", "neighbour");
  world.maxHeapBytes = 50_000;
  await expect(client.post("t", [{ s: "x".repeat(100_000) }])).rejects.toThrow(/connection was lost/);
  expect(life.ended).toBe(true);
});

deployed("an idle object is evicted", async (client, world) => {
  world.evictsIdle = true;
  await client.sql("CREATE TABLE t (n INT)");
  const { life } = world.actor("table", "t");
  await world.timeline.sleep(9000);
  expect(life.ended).toBe(false);
  await world.timeline.sleep(2000);
  expect(life.ended).toBe(true);
});
