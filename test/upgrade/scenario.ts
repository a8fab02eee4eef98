// A scenario is a piece of work in two halves, between which the code may be replaced.
import assert from "node:assert/strict";
import type { TestContext } from "node:test";
import type { Api } from "./api.ts";
import type { BuiltRelease } from "./build.ts";

/** What a user saw, by subject. It holds nothing that differs from run to run, such as a cursor or the time. */
export type Observations = Record<string, unknown>;

export type SecondHalf = () => Promise<Observations>;

/** Runs the first half. Both halves assert what plain code can work out. */
export type Scenario = (api: Api, release: BuiltRelease) => Promise<SecondHalf>;

export type Scenarios = Record<string, Scenario>;

export type Outcomes = Record<string, PromiseSettledResult<Observations>>;

/** Runs every first half in order, then `between`, then the second halves. One failure does not hide the others. */
export async function play(
  scenarios: Scenarios,
  api: Api,
  release: BuiltRelease,
  between?: () => Promise<void>,
): Promise<Outcomes> {
  const secondHalves: SecondHalf[] = [];
  for (const scenario of Object.values(scenarios)) {
    secondHalves.push(await scenario(api, release).catch((error) => () => Promise.reject(error)));
  }
  await between?.();
  const outcomes = await Promise.allSettled(secondHalves.map((secondHalf) => secondHalf()));
  return Object.fromEntries(Object.keys(scenarios).map((name, i) => [name, outcomes[i]]));
}

/** Makes a subtest of each outcome. */
export async function compareAll(t: TestContext, outcomes: Outcomes, control: Outcomes): Promise<void> {
  for (const name of Object.keys(outcomes)) await t.test(name, () => compare(outcomes[name], control[name]));
}

export function compare(outcome: Outcomes[string], control: Outcomes[string]): void {
  if (control.status === "rejected") throw new Error("It fails on the release alone.", { cause: control.reason });
  if (outcome.status === "rejected") throw outcome.reason;
  assert.deepEqual(withoutAdditions(outcome.value, control.value), control.value);
}

/** A later release may add fields to an answer. Rows are compared as text, so they may not gain any. */
function withoutAdditions(actual: unknown, expected: unknown): unknown {
  if (!isObject(actual) || !isObject(expected)) return actual;
  if (Array.isArray(actual)) return actual.map((item, i) => withoutAdditions(item, expected[i]));
  const known = Object.keys(actual).filter((key) => key in expected);
  return Object.fromEntries(known.map((key) => [key, withoutAdditions(actual[key], expected[key])]));
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}
