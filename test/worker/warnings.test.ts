// Holders and warnings through the routes. The client holds each answer against /openapi.json.
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { Client } from "./client.ts";

const api = new Client();

test("a table's description shows its paused reader as a holder", async () => {
  await api.ok("POST /v1/sql", "CREATE TABLE held (s STRING); CREATE MATERIALIZED VIEW holder AS SELECT s FROM held");
  await api.ok("POST /v1/queries/holder/pause");
  await api.ok("POST /v1/tables/held/events?wait=true", { s: "x".repeat(10_000) });
  expect((await api.ok("GET /v1/tables/held")).holders).toEqual([
    { name: "holder", bytes: expect.closeTo(10_000, -2) },
  ]);
});

test("a drop that an object has yet to follow answers 202 with its warning", async () => {
  const warnings = [{ code: "change_pending", detail: "An object has yet to follow." }];
  const CATALOG = Object.create(env.CATALOG, { getByName: { value: () => ({ drop: async () => warnings }) } });
  const answer = await new Client({ bindings: { CATALOG } }).call("DELETE /v1/queries/stuck");
  expect([answer.status, answer.body]).toEqual([202, { warnings }]);
});
