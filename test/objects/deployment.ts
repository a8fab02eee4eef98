import { expect, test } from "vitest";
import type { Problem } from "../../src/durable/rpc/problem.ts";
import { Refusal } from "../../src/durable/rpc/refusal.ts";
import { Client } from "../simulation/client.ts";
import { World } from "../simulation/world.ts";

/** A test on a simulated deployment of its own, which has no faults unless the test turns them on. */
export function deployed(name: string, body: (client: Client, world: World) => Promise<void>): void {
  test(name, async () => {
    const world = new World(1);
    try {
      await world.timeline.until(body(new Client(world), world));
      expect(world.surprises).toEqual([]);
    } finally {
      world.close();
    }
  });
}

export async function refusalOf(call: Promise<unknown>): Promise<Problem> {
  const outcome = await call.catch((error) => error);
  if (outcome instanceof Refusal) return outcome.problem;
  throw new Error(`Expected a refusal, but got ${outcome instanceof Error ? outcome.stack : JSON.stringify(outcome)}`);
}

/** Rows written and alarms set by all tables and queries: what Cloudflare bills as rows. */
export function billedRows(world: World): number {
  const actors = world.actors.filter((actor) => actor.kind !== "catalog");
  return actors.reduce((rows, actor) => rows + actor.disk.sql.rowsWritten + actor.alarmsSet, 0);
}

/** Whether an hour passes with nothing written and no alarm set, once what is under way has ended. */
export async function staysAsleep(world: World): Promise<boolean> {
  await world.timeline.sleep(20_000);
  const before = billedRows(world);
  await world.timeline.sleep(3_600_000);
  return billedRows(world) === before;
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
