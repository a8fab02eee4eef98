// The operators alone, on Node: rows are already decoded, state is in memory, and the output goes nowhere.

import type { TableDefinition } from "../../src/engine/core/schema.ts";
import { encodeSegment, FINAL_WATERMARK, Segment } from "../../src/engine/core/segment/segment.ts";
import type { Row } from "../../src/engine/core/types/value.ts";
import { runToEnd, WorkMeter } from "../../src/engine/core/work.ts";
import { Dataflow } from "../../src/engine/dataflow.ts";
import { EventDecoder } from "../../src/engine/formats/input.ts";
import { RowCompleter } from "../../src/engine/runtime/row-completer.ts";
import { Engine } from "../../test/engine/harness.ts";
import { MemoryState } from "../../test/engine/memory-state.ts";
import type { Query } from "./queries.ts";
import { DDL, SIDE } from "./tidemark.ts";

const engine = new Engine(DDL);

function segmentOf(rows: Row[], watermarks: number[]): Segment {
  const segment = new Segment(encodeSegment({ rows, ops: null, watermarks, idle: false }));
  // A segment keeps the columns that it has parsed.
  segment.rows();
  return segment;
}

export function decode(bodies: Buffer[]): Segment[] {
  const table = engine.catalog.get("events") as TableDefinition;
  const completer = new RowCompleter(table, Math.random);
  let watermark = -Infinity;
  const segments = bodies.map((body) => {
    const [rows, watermarks]: [Row[], number[]] = [[], []];
    const row = (values: Row) => {
      completer.complete(values, Date.now());
      rows.push(values);
      const moved = completer.watermark(values) ?? watermark;
      if (moved > watermark) watermarks.push(rows.length, moved);
      watermark = Math.max(watermark, moved);
    };
    const bad = ({ message }: { message: string }) => {
      throw new Error(message);
    };
    const decoder = new EventDecoder(table, { contentType: "application/x-ndjson", options: {} }, { row, bad });
    decoder.push(body);
    decoder.end();
    return segmentOf(rows, watermarks);
  });
  return [...segments, segmentOf([], [0, FINAL_WATERMARK])];
}

export function timeEngine({ sql }: Query, segments: Segment[]): number {
  const plan = engine.plan(sql);
  const ignore = () => {};
  const dataflow = new Dataflow(plan, new MemoryState(), {
    meter: new WorkMeter(),
    random: Math.random,
    emit: ignore,
    late: ignore,
    error: ignore,
  });
  const step = (name: string, segment: Segment) => {
    const input = plan.inputs.findIndex((each) => each.name === name);
    runToEnd(dataflow.begin(Date.now()));
    if (input >= 0) runToEnd(dataflow.feed(input, segment));
    runToEnd(dataflow.finish());
  };
  step("side", segmentOf(SIDE.map(Object.values), []));
  const start = performance.now();
  for (const segment of segments) step("events", segment);
  return (performance.now() - start) / 1000;
}
