// What all sinks share, seen through a webhook in the simulation.
import { expect, test } from "vitest";
import { TUNING } from "../../src/durable/platform/tuning.ts";
import { deployed, staysAsleep, times } from "../objects/deployment.ts";
import { bag, type Change, Client } from "../simulation/client.ts";
import { NO_FAULTS, World } from "../simulation/world.ts";
import { withClause } from "./with-clause.ts";

const HTTP = { connector: "http", url: "https://hooks.example/in" };
const QUERY = "insert_into_s";

class Hook {
  readonly requests: { key: string; body: string; time: number }[] = [];
  answer: (init: RequestInit) => Response | Promise<Response> = () => new Response();

  constructor(world: World) {
    world.onFetch = (_, init) => {
      const key = new Headers(init.headers).get("Idempotency-Key") ?? "";
      this.requests.push({ key, body: String(init.body), time: world.timeline.now });
      return this.answer(init);
    };
  }

  /** As a receiver that takes each key once. */
  get batches(): Change[][] {
    return [...new Map(this.requests.map(({ key, body }) => [key, JSON.parse(body).changes])).values()];
  }

  get changes(): unknown[][] {
    return this.batches.flat().map(({ op, row }) => [op, ...Object.values(row)]);
  }
}

async function hooked(client: Client, columns: string, select: string, options = {}): Promise<Hook> {
  const hook = new Hook(client.world);
  await client.sql(`CREATE TABLE t (id INT PRIMARY KEY NOT ENFORCED, k STRING, v INT); CREATE TABLE log (v INT);
    CREATE TABLE s (${columns}) ${withClause({ ...HTTP, ...options })}; SET 'retention' = '1 s'; INSERT INTO s ${select}`);
  return hook;
}

const target = async (client: Client) => (await client.describe(QUERY)).target;

async function postEach(client: Client, ...changes: [op: string, id: number, k: string | null, v: number][]) {
  for (const [op, id, k, v] of changes)
    await client.post("t", [{ op, row: { id, k, v } }], { options: { format: "changelog" } });
  await client.world.timeline.sleep(1000);
}

const FORMS: [name: string, columns: string, options: object, update: unknown[][]][] = [
  [
    "with no key",
    "id INT, v INT",
    {},
    [
      ["-U", 1, 1],
      ["+U", 1, 2],
    ],
  ],
  ["with a key", "id INT PRIMARY KEY NOT ENFORCED, v INT", {}, [["+U", 1, 2]]],
  [
    "that asks for -U",
    "id INT PRIMARY KEY NOT ENFORCED, v INT",
    { "changelog-mode": "I,UB,UA,D" },
    [
      ["-U", 1, 1],
      ["+U", 1, 2],
    ],
  ],
  [
    "whose key the update changes",
    "id INT, v INT, PRIMARY KEY (id, v) NOT ENFORCED",
    {},
    [
      ["-D", 1, 1],
      ["+I", 1, 2],
    ],
  ],
];

for (const [name, columns, options, update] of FORMS) {
  deployed(`an update reaches a sink ${name} in one request`, async (client) => {
    const hook = await hooked(client, columns, "SELECT id, v FROM t", { ...options, "sink.batch.max-size": "1" });
    await postEach(client, ["+I", 1, "a", 1], ["+U", 1, "a", 2], ["-D", 1, "a", 2]);
    expect(hook.changes).toEqual([["+I", 1, 1], ...update, ["-D", 1, 2]]);
    expect(hook.requests).toHaveLength(3);
  });
}

deployed("retracting one row keeps another's value under the sink's key", async (client) => {
  const hook = await hooked(client, "k STRING PRIMARY KEY NOT ENFORCED, v INT", "SELECT k, v FROM t");
  await postEach(client, ["+I", 1, "a", 1], ["+I", 2, "a", 2], ["-D", 2, "a", 2]);
  expect(hook.changes).toEqual([
    ["+I", "a", 1],
    ["+U", "a", 2],
    ["+U", "a", 1],
  ]);
});

deployed("a row with no key is skipped and noted, and holds nothing up", async (client) => {
  const hook = await hooked(
    client,
    "id INT PRIMARY KEY NOT ENFORCED, k STRING NOT NULL",
    "SELECT NULLIF(id, 0), k FROM t",
  );
  await postEach(
    client,
    ["+I", 0, "a", 1],
    ["+I", 1, "a", 1],
    ["+U", 1, null, 1],
    ["+U", 1, "b", 1],
    ["-D", 0, "a", 1],
  );
  expect(hook.changes).toEqual([
    ["+I", 1, "a"],
    ["-D", 1, "a"],
    ["+I", 1, "b"],
  ]);
  expect(await client.errors(QUERY, "query")).toMatchObject([
    { row: { id: null, k: "a" }, message: expect.stringContaining("`id` is in its primary key") },
    { row: { id: 1, k: null }, message: expect.stringContaining("`k` is NOT NULL") },
  ]);
});

deployed("a row that PostgreSQL could never store is skipped and noted", async (client) => {
  await client.sql(`CREATE TABLE t (v ARRAY<STRING>);
    CREATE TABLE s (v ARRAY<STRING>) WITH ('connector' = 'jdbc', 'url' = 'jdbc:postgresql://localhost/a', 'username' = 'u', 'table-name' = 's');
    INSERT INTO s SELECT v FROM t`);
  await client.post("t", [{ v: ["a\0"] }]);
  expect(await target(client)).toEqual({ name: "s", lag: 0, error: null });
  expect(await client.errors(QUERY, "query")).toMatchObject([{ message: expect.stringContaining("U+0000") }]);
});

deployed("a sink that is down for days blocks nothing, says so, and catches up in batches", async (client, world) => {
  const hook = await hooked(client, "v INT", "SELECT v FROM log");
  hook.answer = () => new Response("out of\n  order", { status: 500 });
  const began = world.timeline.now;
  for (let v = 0; v < 600; v++) expect((await client.post("log", [{ v }])).pending).toBe(false);
  expect(world.timeline.now - began).toBeLessThan(600 * 30);
  await world.timeline.sleep(2 * 86_400_000);
  world.restartAll();
  expect(await client.describe(QUERY)).toMatchObject({
    status: "running",
    target: { name: "s", lag: 600, error: "The webhook answered 500. out of order" },
  });
  expect(hook.requests.length).toBeLessThan(600);
  hook.answer = () => new Response();
  await world.timeline.sleep(301_000);
  expect(hook.changes).toEqual(times(600, (v) => ["+I", v]));
  expect(hook.batches.map((batch) => batch.length)).toEqual([1, 500, 99]);
  expect(await target(client)).toEqual({ name: "s", lag: 0, error: null });
  expect(await staysAsleep(world)).toBe(true);
});

deployed("what was acknowledged is not sent again after a restart", async (client, world) => {
  const hook = await hooked(client, "v INT", "VALUES (1), (2)");
  await world.timeline.sleep(1000);
  world.restartAll();
  expect(await target(client)).toEqual({ name: "s", lag: 0, error: null });
  expect([hook.requests.length, hook.changes]).toEqual([
    1,
    [
      ["+I", 1],
      ["+I", 2],
    ],
  ]);
});

const WAITS: [after: (now: number) => string, least: number][] = [
  [() => "600", 600_000],
  [(now) => new Date(now + 901_000).toUTCString(), 900_000],
  [() => "999999999999", 86_400_000],
  [() => "soon", 250],
];

deployed("Retry-After is honoured for up to a day, also over a restart", async (client, world) => {
  const hook = await hooked(client, "v INT", "SELECT v FROM log");
  for (const [after, least] of WAITS) {
    hook.requests.length = 0;
    const refusal = () => new Response(null, { status: 429, headers: { "Retry-After": after(world.timeline.now) } });
    hook.answer = () => (hook.requests.length === 1 ? refusal() : new Response());
    await client.post("log", [{ v: 1 }]);
    await world.timeline.sleep(100);
    world.restartAll();
    await client.post("log", [{ v: 2 }]);
    await world.timeline.sleep(least + 10_000);
    const [first, second] = hook.requests;
    expect([second.key, second.body]).toEqual([first.key, first.body]);
    expect(second.time - first.time).toBeGreaterThanOrEqual(least);
  }
});

deployed("resuming a query retries its sink at once, and dropping it ends the request", async (client, world) => {
  const hook = await hooked(client, "v INT", "SELECT v FROM log");
  hook.answer = () => new Response(null, { status: 503, headers: { "Retry-After": "3600" } });
  await client.post("log", [{ v: 1 }]);
  await world.timeline.sleep(1000);
  const signals: AbortSignal[] = [];
  hook.answer = ({ signal }) => new Promise(() => signals.push(signal as AbortSignal));
  await client.setPaused(QUERY, false);
  expect(signals.map(({ aborted }) => aborted)).toEqual([false]);
  await client.sql("DROP TABLE s CASCADE");
  expect(await staysAsleep(world)).toBe(true);
  expect(signals.map(({ aborted }) => aborted)).toEqual([true]);
});

deployed("a secret is read when it is used, and is neither stored nor shown", async (client, world) => {
  world.bindings.AUTH = "Bearer first-value";
  const hook = await hooked(client, "v INT", "SELECT v FROM log", { "http.sink.header.Authorization.secret": "AUTH" });
  const sent: unknown[] = [];
  hook.answer = ({ headers }) => {
    sent.push(new Headers(headers).get("Authorization"));
    return new Response("first-value is wrong", { status: 401 });
  };
  await client.post("log", [{ v: 1 }]);
  expect((await target(client))?.error).toBe("The webhook answered 401.");
  delete world.bindings.AUTH;
  await world.timeline.sleep(5000);
  expect((await target(client))?.error).toMatch(/^The secret AUTH is not among this Worker's secrets/);
  world.bindings.AUTH = "Bearer second-value\n";
  await world.timeline.sleep(5000);
  expect(new Set(sent)).toEqual(new Set(["Bearer first-value", "Bearer second-value"]));
  const stored = JSON.stringify(
    world.actors.map(({ disk: { sql } }) =>
      sql
        .exec<[string]>("SELECT name FROM sqlite_master WHERE type = 'table'")
        .map(([name]) => sql.exec(`SELECT * FROM ${name}`)),
    ),
  );
  expect([stored.includes("AUTH"), stored.includes("answered 401"), stored.includes("-value")]).toEqual([
    true,
    true,
    false,
  ]);
});

const FAULTS = {
  ...NO_FAULTS,
  lostCall: 0.1,
  lostAnswer: 0.15,
  repeatedCall: 0.1,
  delayedCall: 0.05,
  restartDuringCall: 0.1,
};

test.each(times(25, (seed) => seed))(
  "under faults, each key has one body, and the keys give every change once (%i)",
  async (seed) => {
    const world = new World(seed);
    const client = new Client(world);
    const { random } = world;
    world.tuning = { ...TUNING, segmentChars: 60, pushChars: 300 };
    const work = async () => {
      const select = "SELECT k, SUM(v) FROM t GROUP BY k";
      const hook = await hooked(client, "k STRING PRIMARY KEY NOT ENFORCED, total INT", select, {
        "sink.batch.max-size": "7",
      });
      hook.answer = () => new Response(null, { status: random.chance(0.2) ? 503 : 204 });
      world.faults = { ...FAULTS, failedWrite: 0.03, restartBeforeFlush: 0.05, restartAfterFlush: 0.05 };
      const rows = new Map<number, { k: string; v: number }>();
      for (let i = 0; i < 40; i++) {
        const some = times(1 + random.below(5), () => ({
          id: random.below(15),
          k: `k${random.below(12)}`,
          v: random.below(99),
        }));
        await client.persist(() => client.post("t", some, { wait: false }));
        for (const row of some) rows.set(row.id, row);
      }
      world.faults = NO_FAULTS;
      expect(await world.timeline.sleep(7_200_000).then(() => target(client))).toEqual({
        name: "s",
        lag: 0,
        error: null,
      });

      const attempts = hook.requests.map(({ key, body }) => key + body).filter((text, i, all) => text !== all[i - 1]);
      expect(attempts).toHaveLength(hook.batches.length);
      expect(hook.requests.length).toBeGreaterThan(attempts.length);
      const copy = new Map<string, object>();
      for (const { op, row } of hook.batches.flat()) {
        expect(copy.has(row.k)).toBe(op !== "+I");
        if (op === "-D") copy.delete(row.k);
        else copy.set(row.k, row);
      }
      const groups = [...Map.groupBy(rows.values(), ({ k }) => k)];
      expect(bag([...copy.values()])).toEqual(
        bag(groups.map(([k, some]) => ({ k, total: some.reduce((sum, { v }) => sum + v, 0) }))),
      );
    };
    await world.timeline.until(work()).finally(() => world.close());
    expect(world.surprises).toEqual([]);
  },
);
