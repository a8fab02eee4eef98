// A temporal join must find all that it needs in its batches, so that a shuffle can stand before it. These tests run
// the operators with no source segment, and copy each batch on its way, as a call to another object would.
import { expect, test } from "vitest";
import {
  DELETE,
  encodeSegment,
  FINAL_WATERMARK,
  INSERT,
  Segment,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from "../../../src/engine/core/segment/segment.ts";
import { runToEnd } from "../../../src/engine/core/work.ts";
import { createOperator } from "../../../src/engine/operators/create.ts";
import { OperatorContext } from "../../../src/engine/runtime/context.ts";
import type { OperatorWork } from "../../../src/engine/runtime/operator.ts";
import { NO_ORIGIN, type RowBatch, sourceBatch } from "../../../src/engine/runtime/row-batch.ts";
import { Step } from "../../../src/engine/runtime/step.ts";
import { Engine, SILENT_CALLBACKS } from "../harness.ts";
import { MemoryState } from "../memory-state.ts";

const COLUMNS = "v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts";
const DDL = `CREATE TABLE t (k STRING, ${COLUMNS}); CREATE TABLE r (k STRING PRIMARY KEY NOT ENFORCED, ${COLUMNS});
  CREATE VIEW projected AS SELECT k, v + 0 AS v, ts FROM r;
  CREATE VIEW cached AS SELECT k, v + RAND_INTEGER(1) AS v, ts FROM r`;

/** Rows of `r` are [k, v, ts]. */
const VERSIONS: RowBatch = {
  rows: [
    ["updated", 1, 10],
    ["updated", 1, 10],
    ["updated", 2, 20],
    ["deleted", 3, 10],
    ["deleted", 3, 10],
    ["deleted later", 4, 10],
    ["deleted later", 4, 10],
    ["deleted later", 5, 40],
  ],
  weights: [1, -1, 1, 1, -1, 1, -1, 1],
  origins: new Array(8).fill(NO_ORIGIN),
  deletions: new Map([
    [4, { time: null }],
    [6, { time: 30 }],
  ]),
};

/** Each left row's key and time, and the value that it must be joined with. */
const EXPECTED = [
  // The first half of an update leaves the old version standing until the new one.
  ["updated", 9, null],
  ["updated", 10, 1],
  ["updated", 19, 1],
  ["updated", 20, 2],
  // A delete with no time of its own replaces the version that it removes.
  ["deleted", 10, null],
  ["deleted", 50, null],
  // A delete with a time ends its version then.
  ["deleted later", 29, 4],
  ["deleted later", 30, null],
  ["deleted later", 39, null],
  ["deleted later", 40, 5],
];

test.each([
  ["r", []],
  ["projected", ["calc"]],
  ["cached", ["calc"]],
])("the versions of %s are told from its batches alone", (right, operatorsBefore) => {
  const plan = new Engine(DDL).plan(
    `SELECT t.k, t.ts, x.v FROM t LEFT JOIN ${right} FOR SYSTEM_TIME AS OF t.ts x ON t.k = x.k`,
  );
  const join = plan.nodes.find(({ operation }) => operation.kind === "temporalJoin");
  const kindsBefore = (id: number): string[] =>
    plan.nodes[id].inputs.flatMap((input) => [...kindsBefore(input), plan.nodes[id].operation.kind]);
  expect(kindsBefore(join.inputs[1])).toEqual(operatorsBefore);

  const step = new Step(plan, new MemoryState(), SILENT_CALLBACKS);
  const nodes = plan.nodes.map(({ operation }, id) => {
    const context = new OperatorContext(step, id);
    return { context, operator: createOperator(operation, context) };
  });
  const result: unknown[] = [];
  const run = (id: number, work: OperatorWork): void => {
    if (work) runToEnd(work);
    const batch = nodes[id].context.takeBatch();
    if (batch === null) return;
    if (id === nodes.length - 1) result.push(...batch.rows);
    for (const [reader, { context, operator }] of nodes.entries()) {
      const port = context.node.inputs.indexOf(id);
      if (port >= 0) run(reader, operator.push(structuredClone(batch), port));
    }
  };
  const send = (table: string, batch: RowBatch): void => {
    const id = plan.nodes.findIndex(({ operation }) => plan.inputs[operation.input]?.name === table);
    const rows = batch.rows.map((row) => plan.nodes[id].operation.fields.map(([column]) => row[column]));
    run(id, nodes[id].operator.push({ ...batch, rows }, 0));
  };

  send("r", VERSIONS);
  const rows = EXPECTED.map(([key, time]) => [key, 0, time]);
  send("t", { rows, weights: rows.map(() => 1), origins: rows.map(() => NO_ORIGIN) });
  for (const [id, { operator }] of nodes.entries()) run(id, operator.advance?.(FINAL_WATERMARK));
  expect(step.source).toBeNull();
  expect(result).toEqual(EXPECTED.toSorted((a, b) => a[1] - b[1]));
});

test("a source batch numbers its deletes from its own start, and has none unless a temporal join needs them", () => {
  const rows = [[1], [1], [2], [2], [3]];
  const changes = { rows, watermarks: [], idle: false };
  const ops = [INSERT, UPDATE_BEFORE, UPDATE_AFTER, DELETE, DELETE];
  const updating = new Segment(encodeSegment({ ...changes, ops, deleteTimes: [[4, 99]] }));
  expect([...sourceBatch(updating, rows, 1, 5, true).deletions]).toEqual([
    [2, { time: null }],
    [3, { time: 99 }],
  ]);
  expect(sourceBatch(updating, rows, 0, 3, true).deletions).toBeUndefined();
  expect(sourceBatch(updating, rows, 0, 5, false).deletions).toBeUndefined();
  const appendOnly = new Segment(encodeSegment({ ...changes, ops: null }));
  expect(sourceBatch(appendOnly, rows, 0, 5, true).deletions).toBeUndefined();
});
