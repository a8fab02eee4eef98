import { env } from "cloudflare:workers";
import { afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { SCRIPT } from "#console";
import { createApp } from "../../src/worker/app.ts";
import { catalogOf } from "../../src/worker/stubs.ts";
import { Client } from "./client.ts";

const secret = "a-secret-for-these-tests";
const deployed = { origin: "https://tidemark.example", secret };
const admin = new Client({ ...deployed, token: secret });
const nobody = new Client(deployed);
const PAGE = { Origin: "https://app.example" };
const OPEN = ["GET /", "GET /console/t", "GET /health", "GET /openapi.json"];

/** From the router itself, so that a route added in any way is walked. */
const LINES = createApp().routes.map(({ method, path }) => `${method} ${path.replace(":name", "t")}`);
const GUARDED = LINES.filter((line) => !OPEN.includes(line));

async function grant(scopes: string[], expiresIn?: string): Promise<{ id: string; token: string; client: Client }> {
  const { id, token } = await admin.ok<{ id: string; token: string }>("POST /v1/tokens", { scopes, expiresIn });
  return { id, token, client: new Client({ ...deployed, token }) };
}

/** The routes that do not refuse a client with this status. */
async function reached(client: Client, status: number, headers?: Record<string, string>): Promise<string[]> {
  const lines: string[] = [];
  for (const line of GUARDED) if ((await client.call(line, undefined, headers)).status !== status) lines.push(line);
  return lines;
}

function passTime(millis: number): void {
  vi.spyOn(Date, "now").mockReturnValue(Date.now() + millis);
}

beforeAll(() => admin.ok("POST /v1/sql", "CREATE TABLE t (v INT); CREATE TABLE other (v INT)"));
afterEach(() => vi.restoreAllMocks());

describe("every route", () => {
  test("is walked", () => {
    expect(GUARDED.length).toBeGreaterThan(20);
    expect(LINES).toEqual(expect.arrayContaining(OPEN));
  });

  test.each([undefined, "wrong", secret.slice(0, -1), `${secret}x`, `tm_${"0".repeat(16)}_${"0".repeat(40)}`])(
    "refuses the token %s",
    async (token) => expect(await reached(new Client({ ...deployed, token }), 401)).toEqual([]),
  );

  test("needs the token on localhost too, once there is a secret", async () => {
    expect(await reached(new Client({ secret }), 401)).toEqual([]);
  });

  test.each(["https://tidemark.example", "http://localhost.example", "http://127.0.0.1.example"])(
    "with no secret is closed at %s",
    async (origin) => expect(await reached(new Client({ origin, secret: " " }), 403)).toEqual([]),
  );

  test.each([PAGE, { Origin: "null" }, { Origin: "http://localhost:3000" }, { "Sec-Fetch-Site": "cross-site" }])(
    "with no secret is closed to a page with %j",
    async (headers) => expect(await reached(new Client(), 403, headers)).toEqual([]),
  );

  test("but its own is closed to a scoped token", async () => {
    expect(await reached((await grant(["ingest:t"])).client, 403)).toEqual(["POST /v1/tables/t/events"]);
    expect(await reached((await grant(["read:t"])).client, 403)).toEqual(
      ["tables", "queries"].flatMap((kind) => ["rows", "changes", "stream"].map((it) => `GET /v1/${kind}/t/${it}`)),
    );
    expect(await reached((await grant(["read:other", "ingest:T"])).client, 403)).toEqual([]);
  });
});

test("the open routes need no token, and an unknown path tells a stranger nothing", async () => {
  for (const line of OPEN) await nobody.ok(line.replace("/console/t", `/console/${SCRIPT.file}`));
  const { status, headers } = await nobody.call("GET /v1/tabels");
  expect([status, headers.get("WWW-Authenticate")]).toEqual([401, "Bearer"]);
});

test.each(["http://localhost", "http://127.0.0.1:8787", "http://[::1]:8787"])(
  "with no secret %s is served",
  async (origin) => {
    await new Client({ origin }).ok("GET /v1/tables", undefined, { Origin: origin });
  },
);

describe("a scoped token", () => {
  test("may stand in the URL, which the admin token may not", async () => {
    await nobody.ok(`GET /v1/tables/t/rows?token=${(await grant(["read:t"])).token}`);
    const refused = await nobody.call(`GET /v1/tables/t/rows?token=${secret}`);
    expect(refused.status).toBe(401);
    expect(refused.text).not.toContain(secret);
  });

  test("is refused with a changed signature, once revoked, once expired, and under a new secret", async () => {
    const [revoked, expiring, kept] = [
      await grant(["read:t"]),
      await grant(["read:t"], "10 s"),
      await grant(["read:t"]),
    ];
    const statuses = async (...clients: Client[]): Promise<number[]> =>
      Promise.all(clients.map(async (client) => (await client.call("GET /v1/tables/t/rows")).status));
    expect(await statuses(revoked.client, expiring.client, kept.client)).toEqual([200, 200, 200]);
    await admin.ok(`DELETE /v1/tokens/${revoked.id}`);
    passTime(11_000);
    const altered = new Client({ ...deployed, token: kept.token.replace(/.$/, (last) => (last === "0" ? "1" : "0")) });
    const rotated = new Client({ ...deployed, secret: "another", token: kept.token });
    expect(await statuses(revoked.client, expiring.client, altered, rotated, kept.client)).toEqual([
      401, 401, 401, 401, 200,
    ]);
  });

  test("that was revoked through another isolate is refused after 30 seconds", async () => {
    const { id, client } = await grant(["read:t"]);
    await client.ok("GET /v1/tables/t/rows");
    await catalogOf(env).revokeToken(id);
    passTime(30_000);
    expect(await client.call("GET /v1/tables/t/rows")).toMatchObject({ status: 401 });
  });

  test("keeps the catalog off the way of events", async () => {
    const { token, client } = await grant(["ingest:t"]);
    await client.ok("POST /v1/tables/t/events", { v: 1 });
    for (const presented of [token, secret]) {
      const withoutCatalog = new Client({ ...deployed, token: presented, bindings: { CATALOG: undefined } });
      expect(await withoutCatalog.ok("POST /v1/tables/t/events", { v: 2 })).toMatchObject({ accepted: 1 });
    }
  });

  test("gets nothing more on an open stream once it is revoked", async () => {
    const { id, client } = await grant(["read:other"]);
    let text = "";
    const { body } = await client.open("GET /v1/tables/other/stream");
    for await (const chunk of body?.pipeThrough(new TextDecoderStream()) ?? []) {
      text += chunk;
      if (!chunk.includes("event: ready")) continue;
      await admin.ok(`DELETE /v1/tokens/${id}`);
      await admin.ok("POST /v1/tables/other/events", { v: 424242 });
    }
    expect(text).toContain("event: ready");
    expect(text).not.toContain("424242");
  });

  test.each([[[]], [["admin"]], [["read:*"]], [["write:t"]]])("with the scopes %j is not issued", async (scopes) => {
    expect(await admin.call("POST /v1/tokens", { scopes })).toMatchObject({ status: 400 });
  });
});

describe("CORS", () => {
  const allowed = async (client: Client, line: string): Promise<string | null> =>
    (await client.call(line, undefined, PAGE)).headers.get("Access-Control-Allow-Origin");

  test("answers a preflight with the path's methods", async () => {
    const { status, headers } = await nobody.call("OPTIONS /v1/tables/t/events", undefined, PAGE);
    expect([status, headers.get("Access-Control-Allow-Methods")]).toEqual([204, "POST"]);
    expect(headers.get("Access-Control-Allow-Headers")).toMatch(/Authorization.*Idempotency-Key/);
  });

  test("lets a page read what its token got, a refusal too", async () => {
    const { token, client } = await grant(["read:t"]);
    expect(await allowed(client, "GET /v1/tables/t/rows")).toBe("*");
    expect(await allowed(client, "GET /v1/tables")).toBe("*");
    expect(await allowed(nobody, `GET /v1/tables/t/stream?token=${token}`)).toBe("*");
  });

  test("is off without a token", async () => {
    expect(await allowed(nobody, "GET /v1/tables")).toBeNull();
    expect(await allowed(new Client(), "OPTIONS /v1/sql")).toBeNull();
  });
});
