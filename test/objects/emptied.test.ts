// State that is deleted gives its storage back, though nothing more is written.
import { expect } from "vitest";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import type { Actor } from "../simulation/actor.ts";
import type { Client } from "../simulation/client.ts";
import { deployed, staysAsleep, times } from "./deployment.ts";

const SMALL_FILES = { ...TUNING, sstFileChars: 64_000, blockChars: 1000, journalChars: 1_000_000 };
const ROWS = times(300, (k) => ({ k, s: "x".repeat(10_000) }));

function pageChars({ disk }: Actor): number {
  const lengths = times(16, (column) => `COALESCE(LENGTH(b${column}), 0)`).join(" + ");
  return disk.sql.exec<[number]>(`SELECT COALESCE(SUM(${lengths}), 0) FROM pages`)[0][0];
}

async function fill(client: Client): Promise<Actor[]> {
  await client.sql(`CREATE TABLE t (k INT PRIMARY KEY NOT ENFORCED, s STRING);
    CREATE MATERIALIZED VIEW q AS SELECT k, UPPER(s) AS s FROM t`);
  await client.post("t", ROWS);
  await client.settle("q");
  return [client.world.actor("table", "t"), client.world.actor("query", "q")];
}

/** In requests so small that their tombstones stay in the journal. */
async function remove(client: Client, from: number): Promise<void> {
  const deletes = ROWS.slice(from).map((before) => ({ op: "d", before }));
  while (deletes.length > 0) await client.post("t", deletes.splice(0, 10), { options: { format: "debezium-json" } });
}

deployed(
  "an emptied table and its query free their pages in pieces, over a restart, and sleep",
  async (client, world) => {
    world.tuning = { ...SMALL_FILES, pieceUnits: 20_000 };
    const actors = await fill(client);
    await remove(client, 3);
    await client.settle("q");
    await world.timeline.sleep(6000);
    for (const actor of actors) expect(pageChars(actor)).toBeGreaterThan(1_000_000);
    world.restartAll();
    await world.timeline.sleep(120_000);
    for (const actor of actors) expect(pageChars(actor)).toBeLessThan(1_000_000);
    expect([await staysAsleep(world), ...actors.map(({ alarm }) => alarm)]).toEqual([true, null, null]);
    expect(await client.rows("t", "table")).toEqual(ROWS.slice(0, 3));
    expect((await client.rows("q")).map(({ k }) => k)).toEqual([0, 1, 2]);
  },
);

deployed("a few deletions leave the alarm nothing to compact", async (client, world) => {
  world.tuning = SMALL_FILES;
  const actors = await fill(client);
  await remove(client, 250);
  for (const actor of actors) expect(pageChars(actor)).toBeGreaterThan(2_000_000);
  const before = actors.map(({ disk }) => disk.sql.rowsWritten);
  await world.timeline.sleep(120_000);
  expect(actors.map(({ disk }) => disk.sql.rowsWritten)).toEqual(before);
});

deployed("a commit that deletes much compacts only a part of it", async (client, world) => {
  world.tuning = { ...SMALL_FILES, sstFileChars: 16_000, checkpointChars: 1000, journalSlots: 1 };
  const [table] = await fill(client);
  await client.post(
    "t",
    ROWS.map((before) => ({ op: "d", before })),
    { options: { format: "debezium-json" } },
  );
  expect(pageChars(table)).toBeGreaterThan(1_500_000);
  await world.timeline.sleep(120_000);
  expect(pageChars(table)).toBeLessThan(500_000);
});
