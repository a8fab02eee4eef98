// Bodies that the Worker holds in memory: the budget that they share, and what happens to one that stalls.
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { BodyBudget } from "../../src/worker/body-budget.ts";
import { Random } from "../random.ts";
import { Client } from "./client.ts";

const api = new Client();
const EVENTS = "POST /v1/tables/t/events";

beforeAll(() => api.ok("POST /v1/sql", "CREATE TABLE t (n INT)"));
afterEach(() => void vi.useRealTimers());

async function isSettled(promise: Promise<unknown>): Promise<boolean> {
  return Promise.race([promise.then(() => true), scheduler.wait(5).then(() => false)]);
}

/** A body of unknown length, which comes as the test says. */
function openBody(): { stream: ReadableStream; send(text: string): Promise<void>; end(): Promise<void> } {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  return { stream: readable, send: (text) => writer.write(new TextEncoder().encode(text)), end: () => writer.close() };
}

test.each([EVENTS, "POST /v1/sql"])("%s gives up on a body that is silent for 30 s", async (line) => {
  vi.useFakeTimers();
  const body = openBody();
  const answer = api.open(line, body.stream);
  await body.send(" ");
  await vi.advanceTimersByTimeAsync(29_000);
  expect(await isSettled(answer)).toBe(false);
  await vi.advanceTimersByTimeAsync(2000);
  expect(await (await answer).json()).toMatchObject({ status: 408, code: "body_timeout" });
});

test("a slow body may take any time", async () => {
  vi.useFakeTimers();
  const body = openBody();
  const answer = api.open(EVENTS, body.stream);
  for (let n = 0; n < 5; n++) {
    await body.send(`{"n":${n}}\n`);
    await vi.advanceTimersByTimeAsync(25_000);
  }
  vi.useRealTimers();
  await body.end();
  expect(await (await answer).json()).toMatchObject({ accepted: 5 });
});

test("bodies that stall at their start hold up no other", async () => {
  const stalled = Array.from({ length: 50 }, openBody);
  const answers = stalled.map(({ stream }) => api.open(EVENTS, stream));
  await Promise.all(stalled.map(({ send }) => send(" ")));
  expect(await api.ok(EVENTS, `{"n":1}${" ".repeat(3e6)}`)).toMatchObject({ accepted: 1 });
  await Promise.all([...stalled.map(({ end }) => end()), ...answers]);
});

test.each([1, 4096, 100_000])("a body is read whole when an embedding Worker says it has %i bytes", async (length) => {
  const answer = await api.ok(EVENTS, '{"n":1}\n'.repeat(1024), { "Content-Length": String(length) });
  expect(answer).toMatchObject({ accepted: 1024 });
});

test("bodies that grow in any order all finish, within the budget", async () => {
  const [budget, random] = [new BodyBudget(100), new Random(1)];
  let [held, peak] = [0, 0];
  const read = async (): Promise<void> => {
    const size = 1 + random.below(50);
    const lease = budget.lease(`/${random.below(4)}`, size);
    for (let i = 0; i < size; i++) {
      await lease.grow(1);
      peak = Math.max(peak, ++held);
      for (let turns = random.below(20); turns > 0; turns--) await null;
    }
    held -= size;
    lease.release();
  };
  await Promise.all(Array.from({ length: 200 }, read));
  expect(peak).toBeGreaterThan(50);
  expect(peak).toBeLessThanOrEqual(100);
});

test("one path takes at most half, and its bodies start in order", async () => {
  const budget = new BodyBudget(100);
  const leases = [budget.lease("/a", 40), budget.lease("/a", 40), budget.lease("/a", 5), budget.lease("/b", 40)];
  const grown = leases.map((lease) => lease.grow(40));
  expect(await Promise.all(grown.map(isSettled))).toEqual([true, false, false, true]);
  leases[0].release();
  await Promise.all(grown);
  for (const lease of leases) lease.release();
});

test("what an abandoned request holds is freed, and what a live one holds is not", async () => {
  vi.useFakeTimers();
  const budget = new BodyBudget(100);
  const [abandoned, live] = [budget.lease("/abandoned", 50), budget.lease("/live", 50)];
  await Promise.all([abandoned.grow(50), live.grow(50)]);
  setInterval(live.renew, 1000);
  const grown = ["/live", "/abandoned"].map((path) => budget.lease(path, 50).grow(50));
  await vi.advanceTimersByTimeAsync(60_000);
  expect(await Promise.all(grown.map(isSettled))).toEqual([false, true]);
});
