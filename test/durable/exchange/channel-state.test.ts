import { expect, test } from "vitest";
import { afterPush, afterSubscribe, CLOSED, OPEN } from "../../../src/durable/exchange/channel-state.ts";

const RUNNING = { status: "running", offset: null, leaf: false } as const;
const PAUSED = { status: "paused", offset: null } as const;
const FAILED = { status: "failed", offset: null, error: "full" } as const;
const LOST = { status: "lost", error: "reset" } as const;
const GONE = { status: "gone" } as const;

const LIVE = [OPEN, afterPush(OPEN, PAUSED, 0), afterPush(OPEN, LOST, 0)];

test.each([
  [RUNNING, "open"],
  [PAUSED, "paused"],
  [FAILED, "backingOff"],
  [LOST, "backingOff"],
  [GONE, "closed"],
])("after %o a channel is %s, unless it was closed", (outcome, kind) => {
  expect(LIVE.map((state) => afterPush(state, outcome, 0).kind)).toEqual([kind, kind, kind]);
  expect(afterPush(CLOSED, outcome, 0).kind).toBe("closed");
});

test("subscribing again opens any channel but a closed one", () => {
  expect([...LIVE, CLOSED].map((state) => afterSubscribe(state).kind)).toEqual(["open", "open", "open", "closed"]);
});

test("failures in a row double the wait, a receiver can ask for longer, and a success starts anew", () => {
  const first = afterPush(OPEN, LOST, 1000);
  const second = afterPush(first, FAILED, 2000);
  const third = afterPush(second, { ...FAILED, retryAt: 60_000 }, 3000);
  const anew = afterPush(afterPush(third, RUNNING, 60_000), LOST, 70_000);
  expect([first, second, third, anew].map((state) => state.failure)).toEqual([
    { count: 1, retryAt: 1250, error: "reset", refused: false },
    { count: 2, retryAt: 2500, error: "full", refused: true },
    { count: 3, retryAt: 60_000, error: "full", refused: true },
    { count: 1, retryAt: 70_250, error: "reset", refused: false },
  ]);
});
