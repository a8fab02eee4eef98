// The aggregates of one group are limited together, however many rows their values came from.
import { expect, test } from "vitest";
import { Engine } from "../harness.ts";

const DDL = "CREATE TABLE t (k INT, s STRING, ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' DAY)";
const MEGABYTE = "x".repeat(1_000_000);
const BY_WINDOW = "GROUP BY window_start, window_end";

/** 56 calls, of which half take the row with k = 0, and half the row with k = 1. */
const calls = (name: string): string =>
  Array.from({ length: 56 }, (_, i) => `${name}(s) FILTER (WHERE k IN (${i % 2}, ${i + 2}))`).join(", ");

function filled(): Engine {
  const engine = new Engine(DDL);
  engine.send("t", [0, MEGABYTE, "2024-05-01T00:00:00"], [1, MEGABYTE, "2024-05-01T00:00:01"]);
  return engine;
}

const hop = (seconds: number): string =>
  `TABLE(HOP(TABLE t, DESCRIPTOR(ts), INTERVAL '1' SECOND, INTERVAL '${seconds}' SECOND)) ${BY_WINDOW}`;

test.each([
  ["added", "t"],
  ["merged from slices", hop(2)],
  ["selected from a sliding window", hop(59)],
])("values that outgrow the limit as they are %s fail the step", (_, from) => {
  expect(() => filled().select(`SELECT ${calls("MAX")} FROM ${from}`)).toThrow(
    "The aggregates of one group hold over 48 MB.",
  );
});

test("collected results past the limit are NULL and an error of the row, and short ones are kept", () => {
  const query = filled().select(`SELECT ${calls("LISTAGG")}, COUNT(*) FROM t`);
  // 48 MiB hold 50 million characters.
  expect(query.log[0].row.map((value) => (value === MEGABYTE ? "long" : value))).toEqual([
    ...Array(50).fill("long"),
    ...Array(6).fill(null),
    2,
  ]);
  expect(query.errors.map(({ message }) => message)).toEqual([expect.stringContaining("over 48 MB")]);
});
