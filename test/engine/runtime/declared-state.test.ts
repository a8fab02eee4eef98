import { describe, expect, test } from "vitest";
import { Dataflow } from "../../../src/engine/dataflow.ts";
import { OperatorContext } from "../../../src/engine/runtime/context.ts";
import { mapState, shared, timerState, valueState } from "../../../src/engine/runtime/declared-state.ts";
import { StateTtl, TTL_STATE } from "../../../src/engine/runtime/state-ttl.ts";
import { Step } from "../../../src/engine/runtime/step.ts";
import { Engine, SILENT_CALLBACKS } from "../harness.ts";
import { MemoryState } from "../memory-state.ts";

const engine = new Engine("CREATE TABLE t (k INT, v INT)");
const PLAN = engine.plan("SELECT k, COUNT(*) AS n FROM t GROUP BY k", { "table.exec.state.ttl": "1 h" });
const AGGREGATE = PLAN.nodes.findIndex(({ operation }) => operation.kind === "aggregate");

function aggregateContext(backend = new MemoryState()): OperatorContext {
  return new OperatorContext(new Step(PLAN, backend, SILENT_CALLBACKS), AGGREGATE);
}

test("the sink's, the dataflow's and an operator's states have their stored ids, and are opened in that order", () => {
  const memory = new MemoryState();
  const opened: string[] = [];
  const recorded = (shape: "valueState" | "mapState") => (id: number) => {
    opened.push(`${shape} ${id}`);
    return memory[shape](id);
  };
  const backend = { valueState: recorded("valueState"), mapState: recorded("mapState") };
  new Dataflow({ ...PLAN, upsertKey: [1] }, backend, SILENT_CALLBACKS);
  expect(AGGREGATE).toBe(1);
  expect(opened).toEqual([
    ...["mapState 8", "mapState 9"],
    "valueState 16",
    ...["valueState 32", "valueState 38", "mapState 39"],
    ...["mapState 18", "valueState 17"],
  ]);
});

test("a shared state can be opened again, and is the same state", () => {
  const context = aggregateContext();
  const layout = { maps: shared(mapState(4)) };
  context.declareState(layout);
  context.openState(layout.maps).put("owner", "key", 1);
  expect(context.openState(layout.maps).get("owner", "key")).toBe(1);
});

describe("an operator is refused", () => {
  test.each([8, -1, 1.5])("the slot %s", (slot) => {
    expect(() => aggregateContext().declareState({ rows: mapState(slot) })).toThrow(
      `The aggregate operator declares the state \`rows\` in slot ${slot}, but its slots are 0 to 7.`,
    );
  });

  test("one slot for two states", () => {
    expect(() => aggregateContext().declareState({ rows: mapState(1), timers: timerState(1) })).toThrow(
      "declares the state `timers` in slot 1, which `rows` already has",
    );
  });

  test("a slot that one of its parts has", () => {
    expect(() => aggregateContext().declareState({ rows: valueState(6), ttl: TTL_STATE })).toThrow(
      "declares the state `ttl.deadlines` in slot 6, which `rows` already has",
    );
  });

  test.each([
    ["is free", {}],
    ["holds another state", { rows: valueState(6) }],
  ])("a part that it has not declared, when the part's slot %s", (_, layout) => {
    const context = aggregateContext();
    context.declareState(layout);
    expect(() => StateTtl.of(context, () => {})).toThrow("opens a state in slot 6 that it has not declared");
  });

  test("two parts that open the same state", () => {
    const context = aggregateContext();
    context.declareState({ ttl: TTL_STATE });
    StateTtl.of(context, () => {});
    expect(() => StateTtl.of(context, () => {})).toThrow("opens the state `ttl.deadlines` twice");
  });

  test("state before it has a layout, and a second layout", () => {
    const context = aggregateContext();
    expect(() => context.openState(valueState(0))).toThrow("before it has called declareState");
    context.declareState({ rows: valueState(0) });
    expect(() => context.declareState({ others: valueState(0) })).toThrow("declares its state twice");
  });
});
