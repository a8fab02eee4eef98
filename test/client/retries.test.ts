// When the client tries again after each of the platform's failures, in virtual time.
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Tidemark } from "../../src/client/index.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A client whose every request fails so, and the seconds at which it has sent them. */
function failing(status: number, code: string, retryAfter: number | null): { tm: Tidemark; sentAt: number[] } {
  const start = Date.now();
  const sentAt: number[] = [];
  const fetch = async (): Promise<Response> => {
    sentAt.push((Date.now() - start) / 1000);
    const headers = new Headers(retryAfter === null ? {} : { "Retry-After": String(retryAfter) });
    return Response.json({ status, code, detail: "" }, { status, headers });
  };
  return { tm: new Tidemark({ url: "http://localhost", fetch }), sentAt };
}

test.each([
  [429, "quota_exceeded", 300, [0]],
  [503, "cpu_limit", 10, [0, 10]],
  [503, "memory_limit", 10, [0, 10]],
])("after %i %s with Retry-After %i, events are sent at %j s", async (status, code, retryAfter, expected) => {
  const { tm, sentAt } = failing(status, code, retryAfter);
  const outcome = tm
    .table("t")
    .ingest({ n: 1 })
    .catch((error) => error);
  await vi.runAllTimersAsync();
  expect([await outcome, sentAt.map(Math.floor)]).toMatchObject([{ code }, expected]);
});

test.each([
  [5, 5],
  [null, 1],
])("a 429 with Retry-After %j is not retried within %i s", async (retryAfter, seconds) => {
  const { tm, sentAt } = failing(429, "overloaded", retryAfter);
  tm.tables().catch(() => {});
  await vi.runAllTimersAsync();
  expect(sentAt[1]).toBeGreaterThanOrEqual(seconds);
});

test("following changes outlasts any number of resets", async () => {
  const { tm, sentAt } = failing(503, "memory_limit", 10);
  void tm.table("t").changes().next();
  await vi.advanceTimersByTimeAsync(100_000);
  expect(sentAt.length).toBeGreaterThan(5);
});
