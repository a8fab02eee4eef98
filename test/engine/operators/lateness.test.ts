// What Tidemark does beyond Flink when rows are late or an input is silent.
import { describe, expect, test } from "vitest";
import { at, seconds, timed, versioned } from "../../flink/builders.ts";
import { Engine } from "../harness.ts";

const TEN = `ts, ${seconds(10)}`;
const row = (v: number, time: number, k = "a") => [k, v, at(time)];
const windowed = (table: string) => `TABLE(TUMBLE(TABLE ${table}, DESCRIPTOR(ts), ${seconds(10)}))`;

function start(sql: string, options = {}) {
  const engine = new Engine([timed("t"), timed("u")]);
  return { engine, query: engine.query(sql, options) };
}

test.each([
  `SELECT COUNT(*) AS n FROM t GROUP BY TUMBLE(${TEN})`,
  `SELECT COUNT(*) AS n FROM t GROUP BY HOP(ts, ${seconds(5)}, ${seconds(10)})`,
  `SELECT COUNT(*) AS n FROM t GROUP BY CUMULATE(ts, ${seconds(5)}, ${seconds(10)})`,
  `SELECT COUNT(*) AS n FROM t GROUP BY SESSION(${TEN})`,
  `SELECT window_end FROM TABLE(SESSION(TABLE t, DESCRIPTOR(ts), ${seconds(10)}))`,
  `SELECT window_end FROM ${windowed("t")} QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY v) <= 2`,
  `SELECT a.v FROM ${windowed("t")} a JOIN ${windowed("u")} b ON a.window_start = b.window_start AND a.window_end = b.window_end`,
  `SELECT t.v FROM t JOIN u ON u.ts BETWEEN t.ts AND t.ts + ${seconds(1)}`,
  "SELECT COUNT(*) OVER (ORDER BY ts) AS n FROM t",
  "SELECT ts FROM t ORDER BY ts",
  "SELECT k FROM t QUALIFY ROW_NUMBER() OVER (PARTITION BY k ORDER BY ts) = 1",
])("a dropped row is reported once, with every column of its table: %s", (sql) => {
  const { engine, query } = start(sql);
  engine.advance("u", at(100));
  engine.send("t", row(1, 100), row(2, 3, "b"));
  expect(query.late).toEqual([{ json: JSON.stringify({ k: "b", v: 2, ts: at(3) }), watermark: at(100) }]);
});

test("a late row whose version is gone is reported", () => {
  const engine = new Engine([timed("t"), versioned("r")]);
  const query = engine.query("SELECT t.v, r.v FROM t JOIN r FOR SYSTEM_TIME AS OF t.ts ON t.k = r.k");
  engine.send("r", row(10, 0), row(20, 40), row(30, 50, "b"));
  engine.send("t", row(1, 50), row(2, 45), row(3, 39));
  for (const table of ["t", "r"]) engine.advance(table);
  expect(query.rows()).toEqual([
    [1, 20],
    [2, 20],
  ]);
  expect(query.late).toEqual([{ json: JSON.stringify({ k: "a", v: 3, ts: at(39) }), watermark: at(50) }]);
});

describe("early firing", () => {
  const EARLY = { "table.exec.emit.early-fire.enabled": "true" };

  test("shows each open hopping window", () => {
    const args = `ts, ${seconds(5)}, ${seconds(10)}`;
    const { engine, query } = start(
      `SELECT HOP_END(${args}) AS e, SUM(v) AS total FROM t GROUP BY HOP(${args})`,
      EARLY,
    );
    engine.send("t", row(1, 1));
    engine.send("t", row(2, 6));
    expect(query.rows().sort()).toEqual([
      [at(5), 1],
      [at(10), 3],
      [at(15), 2],
    ]);
  });

  test("replaces sessions that merge, and leaves a closed one", () => {
    const engine = new Engine(timed("t", 30));
    const query = engine.query(
      `SELECT SESSION_START(${TEN}) AS s, SESSION_END(${TEN}) AS e, SUM(v) AS total FROM t GROUP BY SESSION(${TEN})`,
      EARLY,
    );
    engine.send("t", row(1, 0), row(2, 20));
    expect(query.rows()).toEqual([
      [at(0), at(10), 1],
      [at(20), at(30), 2],
    ]);
    engine.send("t", row(4, 10));
    engine.advance("t");
    expect(query.rows()).toEqual([[at(0), at(30), 7]]);
  });
});

describe("an idle input", () => {
  const UNION = `SELECT SUM(v) AS total FROM (SELECT * FROM t UNION ALL SELECT * FROM u) GROUP BY TUMBLE(${TEN})`;

  test("holds the query back until it is marked idle, and again once it sends", () => {
    const { engine, query } = start(UNION);
    const waitingFor = () => query.plan.inputs[query.dataflow.waitingFor() ?? -1]?.name;
    engine.send("t", row(1, 1), row(2, 11));
    expect([query.rows(), waitingFor()]).toEqual([[], "u"]);
    engine.idle("u");
    query.restart();
    expect([query.rows(), waitingFor()]).toEqual([[[1]], undefined]);
    engine.send("u", row(4, 2), row(8, 12));
    engine.send("t", row(16, 50));
    expect([query.rows(), waitingFor(), query.late.length]).toEqual([[[1]], "u", 1]);
  });

  test("is not ended by another input that has ended", () => {
    const { engine, query } = start(UNION);
    engine.advance("t");
    engine.send("u", row(1, 1));
    engine.idle("u");
    engine.send("u", row(2, 2), row(4, 10));
    expect(query.rows()).toEqual([[3]]);
  });
});

test("a one-shot query has no late rows, and takes any timestamp for a window", () => {
  const engine = new Engine([timed("t"), "CREATE TABLE plain (k STRING, v INT, ts TIMESTAMP(3))"]);
  for (const table of ["t", "plain"]) {
    engine.send(table, row(1, 1), row(2, 25), row(4, 2));
    expect(engine.select(`SELECT SUM(v) AS total FROM ${table} GROUP BY TUMBLE(${TEN})`).rows()).toEqual([[5], [2]]);
  }
});
