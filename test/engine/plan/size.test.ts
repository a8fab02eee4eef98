// What a statement may take to plan.
import { expect, test } from "vitest";
import type { CatalogReader } from "../../../src/engine/core/schema.ts";
import { planQuery } from "../../../src/engine/plan/planner.ts";
import { PlanSize } from "../../../src/engine/plan/size.ts";
import { parseQuery } from "../../../src/engine/sql/parser.ts";
import { Engine } from "../harness.ts";

const list = (count: number, item: (i: number) => string, separator = ", "): string =>
  Array.from({ length: count }, (_, i) => item(i)).join(separator);

const engine = new Engine(`
  CREATE TABLE t (a INT);
  CREATE TABLE wide (${list(1000, (i) => `c${i} INT`)});
  CREATE VIEW plain AS SELECT a FROM t WHERE a > 1;
  CREATE VIEW outermost AS SELECT a FROM plain;
  CREATE VIEW drawn AS SELECT RAND() AS r FROM t`);
const TOO_LARGE = expect.objectContaining({ code: "sql_limit", message: expect.stringContaining("96 MB to plan") });
const LONG_TEXT = `SELECT '${"x".repeat(900_000)}' AS s FROM t`;

test("a view is bound once, however often it is named", () => {
  const read: string[] = [];
  const get: CatalogReader["get"] = (name) => {
    read.push(name);
    return engine.catalog.get(name);
  };
  const sql = list(10, () => "SELECT a FROM outermost", " UNION ALL ");
  planQuery(parseQuery(sql), { ...engine.catalog, get }, { options: {} });
  expect(read.filter((name) => name === "plain")).toHaveLength(1);
});

test("each use of a view draws its own random numbers", () => {
  engine.send("t", [1]);
  const [[first], [second]] = engine.select("SELECT r FROM drawn UNION ALL SELECT r FROM drawn").rows();
  expect(first).not.toBe(second);
});

test("a join of very many wide tables is refused", () => {
  expect(() => engine.plan(`SELECT t0.c0 FROM ${list(190, (i) => `wide t${i}`)}`)).toThrow(TOO_LARGE);
});

test("a plan that is small in memory, but huge as text, is refused", () => {
  expect(() => engine.plan(`SELECT ${list(1000, () => "s")} FROM (${LONG_TEXT})`)).toThrow(TOO_LARGE);
});

test("the plans that a statement keeps count towards its next", () => {
  const size = new PlanSize();
  const query = parseQuery(`SELECT ${list(10, () => "s")} FROM (${LONG_TEXT})`);
  const plan = planQuery(query, engine.catalog, { options: {}, size });
  // Each has 9 MB of text.
  for (let i = 0; i < 11; i++) size.keep(plan);
  expect(() => planQuery(query, engine.catalog, { options: {}, size })).toThrow(TOO_LARGE);
});
