// The Worker against what only Cloudflare does: its errors, and the placing of objects.
import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { CatalogObject } from "../../src/worker/objects.ts";
import { failingStub, PLATFORM_ERRORS } from "../platform-errors.ts";
import { Client } from "./client.ts";

const STREAM = "GET /v1/tables/t/stream";
const EVENT_SOURCE = { Accept: "text/event-stream" };

function failing(message: string, flags: object, token?: string): Client {
  const namespace = { getByName: () => failingStub(message, flags) } as never;
  return new Client({ secret: token, token, bindings: { TABLES: namespace, CATALOG: namespace } });
}

test.each(PLATFORM_ERRORS)("%s has its own problem", async (message, flags, status, code, retryAfter) => {
  for (const line of ["POST /v1/tables/t/events", "POST /v1/sql"]) {
    const { body, headers } = await failing(message, flags).call(line, "SELECT 1");
    expect([body.status, body.code, headers.get("Retry-After")]).toEqual([status, code, String(retryAfter)]);
  }
});

test("an EventSource gets a passing failure as a stream that ends, even before its token is checked", async () => {
  const api = failing("Network connection lost.", { retryable: true });
  for (const line of [STREAM, `${STREAM}?token=tm_${"0".repeat(16)}_${"0".repeat(40)}`]) {
    const { status, text } = await api.call(line, undefined, EVENT_SOURCE);
    expect(status).toBe(200);
    expect(text).toMatch(/^retry: 1\d{3}\nevent: problem\ndata: \{"status":503,"code":"unavailable",.*\}\n\n$/);
  }
});

test("other clients of a stream get the status, and an EventSource gets a lasting one", async () => {
  const flags = { retryable: true };
  expect((await failing("lost", flags).call(STREAM)).status).toBe(503);
  expect((await failing("lost", flags, "secret").call(STREAM, undefined, EVENT_SOURCE)).status).toBe(503);
  expect((await new Client().call("GET /v1/tables/none/stream", undefined, EVENT_SOURCE)).status).toBe(404);
});

test.each(["TIDEMARK_LOCATION_HINT", "TIDEMARK_JURISDICTION"])("a wrong %s is refused", async (variable) => {
  const { body } = await new Client({ bindings: { [variable]: "europe" } }).call("GET /v1/tables");
  expect(body).toMatchObject({ status: 500, code: "invalid_configuration", detail: expect.stringContaining(variable) });
});

test("a configuration with a jurisdiction also runs locally", async () => {
  const api = new Client({ bindings: { TIDEMARK_JURISDICTION: "eu", TIDEMARK_LOCATION_HINT: "weur" } });
  expect(await api.ok("GET /v1/tables")).toEqual({ tables: [] });
});

/** Namespaces that note how each stub was asked for, and then give the real one. */
function recordingBindings(asked: Set<string>): object {
  const recording = (binding: "CATALOG" | "TABLES" | "QUERIES", jurisdiction?: string): object => ({
    jurisdiction: (given: string) => recording(binding, given),
    getByName(name: string, options?: { locationHint: string }) {
      asked.add(`${binding} ${jurisdiction} ${options?.locationHint}`);
      return env[binding].getByName(name);
    },
  });
  const variables = { TIDEMARK_JURISDICTION: "eu", TIDEMARK_LOCATION_HINT: "weur" };
  return { ...variables, CATALOG: recording("CATALOG"), TABLES: recording("TABLES"), QUERIES: recording("QUERIES") };
}

const SCRIPT = "CREATE TABLE t (n INT); CREATE MATERIALIZED VIEW q AS SELECT n FROM t";

test("the Worker's stubs have the hint and the jurisdiction", async () => {
  const asked = new Set<string>();
  const api = new Client({ bindings: recordingBindings(asked) });
  await api.ok("POST /v1/sql", SCRIPT);
  await api.ok("POST /v1/tables/t/events", { n: 1 });
  await api.ok("GET /v1/queries/q/rows");
  expect([...asked]).toEqual(["CATALOG eu weur", "TABLES eu weur", "QUERIES eu weur"]);
});

test("so have the stubs that an object makes", async () => {
  const asked = new Set<string>();
  await runInDurableObject(env.CATALOG.getByName("another catalog"), (_, state) =>
    new CatalogObject(state, recordingBindings(asked) as never).execute(
      SCRIPT.replace(/\b[tq]\b/g, "$&2"),
      false,
      null,
    ),
  );
  expect([...asked]).toEqual(["TABLES eu weur", "QUERIES eu weur"]);
});
