// Exports, and snapshots that are read long after they were taken.
import { expect } from "vitest";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import type { RowsRequest } from "../../src/durable/rpc/read-request.ts";
import { LIMITS } from "../../src/engine/core/limits.ts";
import type { Client } from "../simulation/client.ts";
import { billedRows, deployed, staysAsleep, times } from "./deployment.ts";

const HOUR = 3_600_000;
const ROWS = times(2000, (id) => ({ id, s: "x".repeat(1000) }));
const LINES = ROWS.map((row) => `${JSON.stringify(row)}\n`).join("");

async function fill(client: Client): Promise<void> {
  await client.sql("CREATE TABLE t (id INT, s STRING)");
  await client.post("t", ROWS);
}

function open(client: Client, request: Partial<RowsRequest> = {}): Promise<Response> {
  const plain: RowsRequest = { kind: "rows", format: "ndjson", limit: 1, filter: [], numbers: "number" };
  return client.open("table", "t", { ...plain, ...request });
}

/** What a client has got once the stream has ended or broken, which it may not be able to tell apart. */
async function received({ body }: Response, afterChunk: () => Promise<unknown>): Promise<string> {
  let text = "";
  try {
    for await (const chunk of body ?? []) {
      text += new TextDecoder().decode(chunk);
      await afterChunk();
    }
  } catch {}
  return text;
}

deployed("a long export goes on over alarms, and a short one sets none", async (client, world) => {
  world.tuning = { ...TUNING, pieceUnits: 20_000 };
  await fill(client);
  await client.sql("CREATE TABLE small (id INT); INSERT INTO small VALUES (1)");
  await world.timeline.sleep(20_000);
  const rowsBefore = billedRows(world);
  await (
    await client.open("table", "small", { kind: "rows", format: "csv", limit: 1, filter: [], numbers: "number" })
  ).text();
  expect(billedRows(world)).toBe(rowsBefore);

  const table = world.actor("table", "t");
  const alarmsBefore = table.alarmsSet;
  expect((await (await open(client)).text()) === LINES).toBe(true);
  expect(table.alarmsSet - alarmsBefore).toBeGreaterThan(2);
  expect(await staysAsleep(world)).toBe(true);
});

deployed("an export stops when its client leaves", async (client, world) => {
  world.tuning = { ...TUNING, pieceUnits: 20_000 };
  await fill(client);
  await world.timeline.sleep(20_000);
  for await (const _ of (await open(client)).body ?? []) break;
  const { sql } = world.actor("table", "t").disk;
  const before = sql.bytesRead;
  expect([await staysAsleep(world), sql.bytesRead]).toEqual([true, before]);
});

deployed("only a whole export ends with the line that was asked for", async (client) => {
  await fill(client);
  expect((await (await open(client, { end: "END" })).text()) === `${LINES}END\n`).toBe(true);
  expect(await (await open(client, { format: "csv", filter: [["id", "-1"]], end: "END" })).text()).toBe(
    "id,s\r\nEND\r\n",
  );
  const text = await received(await open(client, { end: "END" }), () => client.sql("DROP TABLE IF EXISTS t"));
  expect(text.split("\n").at(-1)).toMatch(/^"The export was cut off\. .*dropped[^"]*$/);
});

deployed("an export is cut off at its deadline, whether or not its client reads", async (client, world) => {
  await fill(client);
  const slow = await open(client);
  const stalled = (await open(client)).body?.getReader();
  await stalled?.read();
  const text = await received(slow, () => world.timeline.sleep((LIMITS.exportHours * HOUR) / 2));
  expect(text.split("\n").at(-1)).toMatch(/^"The export was cut off\. .*12 hours/);
  await world.timeline.sleep(HOUR);
  await expect(stalled?.closed).rejects.toThrow("12 hours");
});

deployed("a query that was paused in its snapshot catches up with many later changes", async (client, world) => {
  world.tuning = { ...TUNING, pieceUnits: 2000, undoBytes: 20_000, segmentChars: 2000, snapshotRows: 20 };
  const rows = (v: number): object[] => times(2000, (k) => ({ k: (k * 7919) % 2000, v }));
  await client.sql(`CREATE TABLE t (k INT PRIMARY KEY NOT ENFORCED, v INT);
    CREATE MATERIALIZED VIEW latest AS SELECT k, MAX(v) AS v FROM t GROUP BY k`);
  await client.post("t", rows(1));
  await client.settle("latest");
  await client.sql("CREATE MATERIALIZED VIEW q AS SELECT COUNT(*) AS n, SUM(v) AS total FROM latest");
  await client.setPaused("q", true);
  expect((await client.rows("q"))[0]?.n ?? 0).toBeLessThan(2000);
  await client.post("t", rows(2));
  await client.settle("latest");
  await client.setPaused("q", false);
  await client.settle("q");
  expect(await client.rows("q")).toEqual([{ n: 2000, total: 4000 }]);
  await world.timeline.sleep(60_000);
  expect(await staysAsleep(world)).toBe(true);
});
