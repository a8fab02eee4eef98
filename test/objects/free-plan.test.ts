// What the demo and an open console cost in a day, against the free plan's 100,000 rows written and 100,000 calls.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { changesDelay, pollDelay } from "../../src/console/pacing.ts";
import { orRefuse } from "../../src/durable/rpc/refusal.ts";
import type { Client } from "../simulation/client.ts";
import { deployed, times } from "./deployment.ts";

const HOUR = 3_600_000;
const DEMO = readFileSync("examples/demo/start.sql", "utf8");

async function costOf({ world }: Client, what: string, work: () => Promise<unknown>) {
  let calls = 0;
  world.onCall = () => calls++;
  const totals = () => ({
    rows: world.actors.reduce((sum, actor) => sum + actor.disk.sql.rowsWritten + actor.alarmsSet, 0),
    // An alarm that fires is a call too, and none fires without having been set.
    calls: world.actors.reduce((sum, actor) => sum + actor.alarmsSet, calls),
  });
  const before = totals();
  await work();
  const cost = { rows: totals().rows - before.rows, calls: totals().calls - before.calls };
  if (process.env.SHOW_COSTS) console.log(what, cost);
  return cost;
}

/** Polls as the console does. `idleAt` gives the time since the user's last input. */
async function poll(client: Client, millis: number, idleAt: (elapsed: number) => number): Promise<void> {
  const { timeline } = client.world;
  for (const start = timeline.now; timeline.now - start < millis; ) {
    const lists = [client.catalog.list("table"), client.catalog.list("query")];
    const [tables, queries] = (await Promise.all(lists)).map(orRefuse);
    await client.sql("SHOW VIEWS");
    await timeline.sleep(pollDelay({ tables, queries } as never, idleAt(timeline.now - start)));
  }
}

deployed("the demo and a console that is left open take a fifth of a free day", async (client, world) => {
  const demo = await costOf(client, "The demo", () => client.sql(DEMO).then(() => world.timeline.sleep(24 * HOUR)));
  const open = await costOf(client, "A day left open", () => poll(client, 24 * HOUR, (elapsed) => elapsed));
  const used = await costOf(client, "An hour of use", () => poll(client, HOUR, () => 0));
  expect(demo.rows + open.rows).toBeLessThan(20_000);
  expect(demo.calls + open.calls).toBeLessThan(20_000);
  expect(used.calls).toBeLessThan(7500);
});

deployed("the console costs no more on a larger deployment", async (client) => {
  const pair = (i: number) => `CREATE TABLE t${i} (n INT); CREATE MATERIALIZED VIEW q${i} AS SELECT n FROM t${i};`;
  await client.sql(times(20, pair).join("\n"));
  const used = await costOf(client, "An hour of use, with 40 objects", () => poll(client, HOUR, () => 0));
  expect(used.calls).toBeLessThan(7500);
});

test("a changelog that is left open on a busy table takes a twentieth of a free day", () => {
  let calls = 0;
  for (let elapsed = 0; elapsed < 24 * HOUR; elapsed += changesDelay(elapsed)) calls++;
  expect(calls).toBeLessThan(5000);
});
