// Every type, as a stored value and as a stored key. A key that is now encoded otherwise would start a second group.
import assert from "node:assert/strict";
import type { Scenario } from "../scenario.ts";

/** A type, and two values of it. */
const COLUMNS: Record<string, [string, unknown, unknown]> = {
  flag: ["BOOLEAN", true, false],
  tiny: ["TINYINT", -128, 7],
  big: ["BIGINT", "9007199254740993", "-5"],
  money: ["DECIMAL(10, 2)", "12.50", "-0.01"],
  wide: ["DECIMAL(38, 9)", "12345678901234567890.123456789", "0"],
  single: ["FLOAT", 1.1, "Infinity"],
  ratio: ["DOUBLE", -2.5e-300, "NaN"],
  words: ["STRING", 'tab\t line\n \u0001\u0002\u001d\u001e "é" \\ 🌊', ""],
  on_day: ["DATE", "1969-12-31", "2024-02-29"],
  at_time: ["TIME", "23:59:59", "00:00:00"],
  stamp: ["TIMESTAMP(3)", "1960-05-01T10:00:05.123", "2024-05-01T10:00:05.000"],
  instant: ["TIMESTAMP_LTZ(3)", "2024-05-01T10:00:05.123Z", "1970-01-01T00:00:00.000Z"],
  items: ["ARRAY<INT>", [1, null, 3], []],
  labels: ["MAP<STRING, BIGINT>", { x: "9007199254740993" }, {}],
  nested: ["ROW<x INT, y ROW<z STRING>>", { x: 1, y: { z: "deep" } }, { x: null, y: null }],
};

const NAMES = Object.keys(COLUMNS);
const KEYS = NAMES.filter((name) => name !== "labels").join(", ");
const ROWS = [1, 2, 3].map((i) => Object.fromEntries(NAMES.map((name) => [name, COLUMNS[name][i] ?? null])));

export const values: Scenario = async (api) => {
  await api.sql(`
    CREATE TABLE typed (${NAMES.map((name) => `${name} ${COLUMNS[name][0]}`).join(", ")});
    CREATE MATERIALIZED VIEW by_value AS
      SELECT ${KEYS}, COUNT(*) AS n, SUM(wide) AS total, AVG(money) AS mean, MAX(big) AS most
      FROM typed GROUP BY ${KEYS} ORDER BY money DESC, words`);
  await api.send("typed", ROWS);

  return async () => {
    await api.send("typed", ROWS);
    const groups = await api.rows("queries/by_value");
    const counts = groups.map(({ n }) => n);
    assert.deepEqual(counts, ["2", "2", "2"]);
    return { groups: JSON.stringify(groups), rows: JSON.stringify(await api.rows("tables/typed")) };
  };
};
