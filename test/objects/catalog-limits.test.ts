// The catalog spreads long work over alarms, since only a call or an alarm renews its CPU time and its quota of calls.
import { expect } from "vitest";
import { orRefuse } from "../../src/durable/rpc/refusal.ts";
import type { World } from "../simulation/world.ts";
import { deployed, refusalOf, times } from "./deployment.ts";

/** The most calls that the catalog makes between two of its alarms while the work runs. */
async function longestBurst(world: World, work: () => Promise<unknown>): Promise<number> {
  const catalog = world.actor("catalog", "catalog");
  const bursts = new Map<number, number>();
  world.onCall = (_, method) => {
    if (method === "command" || method === "report")
      bursts.set(catalog.alarmsSet, 1 + (bursts.get(catalog.alarmsSet) ?? 0));
  };
  await work();
  return Math.max(...bursts.values());
}

deployed("a list and a CASCADE call a bounded number of objects in a piece", async (client, world) => {
  world.tuning = { ...world.tuning, pieceUnits: 20_000 };
  const chain = times(60, (i) => `CREATE MATERIALIZED VIEW q${i + 1} AS SELECT x FROM q${i}`);
  await client.sql(`CREATE TABLE q0 (x INT); ${chain.join(";")}`);
  await world.timeline.sleep(10_000);
  const list = async (): Promise<void> => expect(orRefuse(await client.catalog.list("query"))).toHaveLength(60);
  expect(await longestBurst(world, list)).toBeLessThanOrEqual(20);
  expect((await refusalOf(client.sql("DROP TABLE q0"))).detail).toContain("`q41`, and 40 more.");
  const drop = async (): Promise<void> => expect(await client.catalog.drop("table", "q0", true)).toBeNull();
  expect(await longestBurst(world, drop)).toBeLessThanOrEqual(20);
  for (const name of ["q1", "q30", "q60"]) expect((await refusalOf(client.rows(name))).status).toBe(404);
});

deployed("other calls get their turn in a script that is short but plans a large view often", async (client, world) => {
  world.tuning = { ...world.tuning, pieceUnits: 100_000 };
  await client.sql(`CREATE TABLE t (s STRING); CREATE VIEW v AS SELECT s FROM t WHERE s <> '${"x".repeat(50_000)}'`);
  const script = client.sql(times(15, (i) => `CREATE VIEW w${i} AS SELECT s FROM v`).join(";"));
  await world.timeline.sleep(4);
  expect((await client.sql("SHOW VIEWS")).rows.length).toBeLessThan(16);
  await script;
  expect((await client.sql("SHOW VIEWS")).rows).toHaveLength(16);
});

deployed("a statement set that is planned in pieces sees DDL that came in between", async (client, world) => {
  world.tuning = { ...world.tuning, pieceUnits: 5000 };
  await client.sql("CREATE TABLE a (x INT); CREATE TABLE b (x INT); CREATE TABLE c (x INT)");
  const inserts = ["INSERT INTO b SELECT x FROM a", ...times(60, () => "INSERT INTO c SELECT x FROM a")];
  const set = refusalOf(client.sql(`EXECUTE STATEMENT SET BEGIN ${inserts.join(";")}; END`));
  await world.timeline.sleep(40);
  await client.sql("DROP TABLE b");
  expect((await set).detail).toContain("There is no table named `b`");
  expect(await client.catalog.list("query")).toEqual([]);
});

deployed("the size of the definitions is counted across drops and restarts", async (client, world) => {
  // A view is stored with its statement and with its query, so each of these takes 2 million characters.
  const view = (i: number): string => `CREATE VIEW v${i} AS SELECT 1 /* ${"x".repeat(1_000_000)} */ AS one`;
  for (let i = 0; i < 8; i++) await client.sql(view(i));
  expect((await refusalOf(client.sql(view(8)))).code).toBe("catalog_full");
  await client.sql(`DROP VIEW v0; ${view(8)}`);
  world.restartAll();
  expect((await refusalOf(client.sql(view(9)))).code).toBe("catalog_full");
});
