import { expect } from "vitest";
import { DocumentTable } from "../../src/durable/storage/document-table.ts";
import { billedRows, deployed } from "./deployment.ts";

const SCRIPT = "CREATE TABLE t (v INT); CREATE MATERIALIZED VIEW q AS SELECT SUM(v) AS total FROM t";

deployed("a query whose plan is a later release's is described as failed, with no write", async (client, world) => {
  await client.sql(SCRIPT);
  await client.post("t", [{ v: 1 }]);
  await world.timeline.sleep(20_000);
  const documents = new DocumentTable(world.actor("query", "q").disk.sql);
  const stored = documents.get("resident");
  const setPlan = (plan: object) => {
    documents.set("resident", { ...stored, spec: { ...stored.spec, plan } });
    world.restartAll();
  };

  setPlan({ ...stored.spec.plan, version: 1000, nodes: "in some other form" });
  const before = billedRows(world);
  expect(await client.describe("q")).toMatchObject({
    status: "failed",
    error: expect.stringContaining("newer release"),
  });
  expect(await client.rows("q")).toEqual([{ total: 1 }]);
  await world.timeline.sleep(3_600_000);
  expect(billedRows(world)).toBe(before);

  setPlan(stored.spec.plan);
  expect(await client.describe("q")).toMatchObject({ status: "running", error: null });
});

deployed("a long-poll ends by the platform's clock", async (client, world) => {
  await client.sql(SCRIPT);
  const began = world.timeline.now;
  const request = { kind: "changes", limit: 10, mode: "retract", waitSeconds: 45, numbers: "number" } as const;
  expect((await client.read("table", "t", request)).changes).toEqual([]);
  expect(Math.round((world.timeline.now - began) / 1000)).toBe(45);
});

deployed("a quiet stream gets its keep-alive by the platform's clock", async (client, world) => {
  await client.sql(SCRIPT);
  const { body } = await client.open("table", "t", { kind: "stream", mode: "retract", numbers: "number" });
  const began = world.timeline.now;
  for await (const bytes of body) if (new TextDecoder().decode(bytes) === ":\n\n") break;
  expect(Math.round((world.timeline.now - began) / 1000)).toBe(10);
});
