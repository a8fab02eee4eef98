// Runs a plan, step by step. A step is `begin`, any number of `feed`s, and `finish`.
//
// Rows flow depth first: a batch reaches the result before its operator takes the next. Watermarks flow in the order of
// the nodes, so what a watermark makes an operator emit is downstream before the watermark is.

import { StepError } from "./core/errors.ts";
import { storedTypes } from "./core/schema.ts";
import { FINAL_WATERMARK, NO_WATERMARK, type Segment } from "./core/segment/segment.ts";
import type { StateBackend, ValueState } from "./core/state.ts";
import { createOperator } from "./operators/create.ts";
import { containsCall } from "./plan/expression.ts";
import { PLAN_VERSION, type QueryPlan } from "./plan/physical.ts";
import { OperatorContext } from "./runtime/context.ts";
import type { Operator } from "./runtime/operator.ts";
import { type ChangelogOutput, ResultWriter } from "./runtime/result-writer.ts";
import { sourceBatch } from "./runtime/row-batch.ts";
import { DATAFLOW_STATE, type DataflowProgress } from "./runtime/state-ids.ts";
import { type DataflowCallbacks, Step } from "./runtime/step.ts";
import { UpsertMaterializer } from "./runtime/upsert-materializer.ts";

/** Where event time stands at one of the plan's inputs, or at a node's output. */
interface WatermarkStatus {
  watermark: number;
  idle: boolean;
}

interface RunningNode extends WatermarkStatus {
  readonly operator: Operator;
  readonly context: OperatorContext;
  /** The inputs that its watermark follows. */
  readonly upstream: readonly WatermarkStatus[];
  /** Their combined watermark. `watermark` is this less the operator's delay. */
  inputWatermark: number;
}

export class Dataflow {
  readonly #plan: QueryPlan;
  readonly #step: Step;
  readonly #progress: ValueState<DataflowProgress>;
  readonly #inputs: WatermarkStatus[];
  readonly #nodes: RunningNode[] = [];
  readonly #result: ResultWriter;
  /** Whether each watermark must pass at its place among the rows. If not, a segment's last one stands for them all. */
  readonly #interleavesWatermarks: boolean;
  #started: boolean;

  constructor(plan: QueryPlan, state: StateBackend, callbacks: DataflowCallbacks) {
    if (plan.version > PLAN_VERSION)
      throw new StepError("This query was made by a newer release of Tidemark. Deploy that release again.");
    this.#plan = plan;
    this.#step = new Step(plan, state, callbacks);
    // The journal lists states in the order in which they were opened: the sink's, the progress, then each node's.
    const output = outputOf(plan, state, callbacks);
    this.#progress = this.#step.dataflowState.open(DATAFLOW_STATE.progress);

    const saved = this.#progress.get("");
    const [now, sequence, inputs, nodeWatermarks]: DataflowProgress = saved ?? [0, 0, [], []];
    this.#started = saved !== undefined;
    this.#step.now = now;
    this.#step.sequence = sequence;
    this.#inputs = plan.inputs.map((_, i) => {
      const [watermark, idle] = inputs.at(i) ?? [NO_WATERMARK, false];
      return { watermark, idle };
    });
    for (const id of plan.nodes.keys()) this.#nodes.push(this.#connect(id, nodeWatermarks.at(id) ?? NO_WATERMARK));

    this.#result = new ResultWriter(this.#step, this.watermark, output);
    this.#root.context.downstream.push((batch) => this.#result.push(batch));
    const resultHasTime = plan.result.columns.some((column) => column.time === "event" || column.window);
    this.#interleavesWatermarks = resultHasTime || this.#nodes.some(readsWatermark);
  }

  get watermark(): number {
    return this.#plan.result.watermarkType === null ? NO_WATERMARK : this.#root.watermark;
  }

  inputWatermark(input: number): number {
    return this.#inputs[input].watermark;
  }

  /** The input whose watermark is behind another's, and so holds the query's back. */
  waitingFor(): number | null {
    const timed = this.#inputs.filter(({ idle }, i) => {
      const { watermarkType, buildSide } = this.#plan.inputs[i];
      return !idle && watermarkType && !buildSide;
    });
    const least = Math.min(...timed.map((input) => input.watermark));
    const slowest = timed.find((input) => input.watermark === least);
    return slowest && timed.some((input) => input.watermark > least) ? this.#inputs.indexOf(slowest) : null;
  }

  /** When a step is next needed even if no row comes. */
  nextWakeUp(): number | null {
    const times = this.#nodes.flatMap(({ context, operator }) => [
      context.node.processingTime ? (operator.timers?.next ?? Infinity) + 1 : Infinity,
      operator.ttl?.wakeUp ?? Infinity,
    ]);
    const next = Math.min(...times);
    return next < FINAL_WATERMARK ? next : null;
  }

  /**
   * Starts a step: expires state and fires the processing-time timers that are due. A `divisible` step fails early when
   * it changes much, since its caller can then run smaller ones.
   */
  begin(now: number, divisible = false): void {
    const step = this.#step;
    const { bounded } = this.#plan;
    step.maySpill = !divisible && !bounded;
    step.now = Math.max(step.now, now);
    for (const node of this.#nodes) {
      const { context, operator } = node;
      context.fanOutCount = 0;
      operator.ttl?.expire();
      // More rows can come within this millisecond, so only the one before it is complete.
      if (context.node.processingTime && !bounded) advance(node, step.now - 1);
    }
    if (this.#started) return;
    this.#started = true;
    for (const { context, operator } of this.#nodes) {
      operator.start?.();
      context.drain();
    }
    this.#flushOperators();
  }

  feed(input: number, segment: Segment): void {
    const { bounded } = this.#plan;
    const { columns, buildSide } = this.#plan.inputs[input];
    const status = this.#inputs[input];
    // A one-shot query is a single step, so its limit on fan-out holds for each segment.
    if (bounded) for (const { context } of this.#nodes) context.fanOutCount = 0;
    const pushRowsUpTo = this.#rowFeeder(input, segment);
    this.#step.source = { segment, columns };
    status.idle = false;

    const watermarks = bounded ? [] : segment.watermarks;
    if (this.#interleavesWatermarks) {
      for (let i = 0; i < watermarks.length; i += 2) {
        pushRowsUpTo(watermarks[i]);
        status.watermark = Math.max(status.watermark, watermarks[i + 1]);
        this.#propagateWatermarks();
      }
    } else status.watermark = Math.max(status.watermark, watermarks.at(-1) ?? NO_WATERMARK);
    pushRowsUpTo(segment.length);

    status.idle = segment.idle;
    if (!bounded) this.#propagateWatermarks();
    this.#step.source = null;
    // The build side of a lookup join must be complete before the next row looks it up.
    if (buildSide) this.#flushOperators();
  }

  /** Ends a step: emits the rest of its changelog and its errors, and stores its progress. */
  finish(): void {
    const step = this.#step;
    this.#flushOperators();
    this.#result.finish(this.#root.idle);
    step.flushErrors();
    const inputs = this.#inputs.map(({ watermark, idle }): [number, boolean] => [watermark, idle]);
    const nodeWatermarks = this.#nodes.map((node) => node.inputWatermark);
    this.#progress.put("", [step.now, step.sequence, inputs, nodeWatermarks]);
  }

  /** In place of `finish`, ends bounded input: every window closes. */
  end(): void {
    for (const node of this.#nodes) {
      node.context.fanOutCount = 0;
      advance(node, FINAL_WATERMARK);
      flush(node);
    }
    this.finish();
  }

  get #root(): RunningNode {
    return this.#nodes[this.#nodes.length - 1];
  }

  /** Builds a node's operator, and subscribes it to the nodes that it reads. */
  #connect(id: number, inputWatermark: number): RunningNode {
    const context = new OperatorContext(this.#step, id);
    const { operation, processingTime } = context.node;
    const operator = createOperator(operation, context);
    const inputs = context.node.inputs.map((input) => this.#nodes[input]);
    for (const [port, input] of inputs.entries()) {
      input.context.downstream.push((batch) => {
        context.fanOutCount -= batch.rows.length;
        operator.push(batch, port);
        context.drain();
      });
    }
    let upstream: readonly WatermarkStatus[] = inputs;
    if (operation.kind === "source") upstream = [this.#inputs[operation.input]];
    // A lookup join never waits for its build side.
    if (operation.kind === "lookupJoin") upstream = [inputs[0]];
    if (!processingTime) context.watermark = inputWatermark;
    const idle = upstream.length > 0 && upstream.every((each) => each.idle);
    return { operator, context, upstream, inputWatermark, idle, watermark: delayed(inputWatermark, operator) };
  }

  /** Gives a function that pushes the segment's next rows, up to an index, to each source node of the input. */
  #rowFeeder(input: number, segment: Segment): (to: number) => void {
    const { versioned } = this.#plan.inputs[input];
    const sources = this.#nodes.flatMap(({ context }) => {
      const { operation } = context.node;
      if (operation.kind !== "source" || operation.input !== input) return [];
      return [{ context, rows: segment.rows(operation.fields) }];
    });
    let from = 0;
    return (to) => {
      if (to > from)
        for (const { context, rows } of sources) context.forward(sourceBatch(segment, rows, from, to, versioned));
      from = to;
    };
  }

  #propagateWatermarks(): void {
    for (const node of this.#nodes) {
      // An idle input holds nothing back. When all are idle, time stands at the furthest, as in Flink.
      let least = FINAL_WATERMARK;
      let someIdle = false;
      for (const { watermark, idle } of node.upstream) {
        if (idle) someIdle = true;
        else if (watermark < least) least = watermark;
      }
      node.idle = someIdle && least === FINAL_WATERMARK;
      const combined = node.idle ? furthestOpen(node.upstream) : least;
      if (combined <= node.inputWatermark) continue;
      node.inputWatermark = combined;
      const { context, operator } = node;
      if (!context.node.processingTime) advance(node, combined);
      node.watermark = delayed(combined, operator);
    }
    this.#result.advance(this.watermark);
  }

  #flushOperators(): void {
    for (const node of this.#nodes) flush(node);
  }
}

/** Where the result's changelog goes: to the caller, through an upsert materializer if the plan has one. */
function outputOf(plan: QueryPlan, state: StateBackend, callbacks: DataflowCallbacks): ChangelogOutput {
  return plan.upsertKey
    ? new UpsertMaterializer(state, storedTypes(plan.result), plan.upsertKey, callbacks)
    : callbacks;
}

/** Whether it matters to the node which rows came before a watermark and which after. */
function readsWatermark({ context, operator }: RunningNode): boolean {
  const { operation, processingTime } = context.node;
  if (processingTime) return false;
  if (operation.kind !== "calc") return operator.advance !== undefined;
  const expressions = [operation.condition, ...(operation.expressions ?? [])];
  return expressions.some((each) => each && containsCall(each, (name) => name === "CURRENT_WATERMARK"));
}

function advance({ context, operator }: RunningNode, watermark: number): void {
  context.watermark = watermark;
  operator.advance?.(watermark);
  context.drain();
}

function flush({ context, operator }: RunningNode): void {
  operator.flush?.();
  context.drain();
}

/** The furthest watermark of the inputs still open. One that has ended must not end time for one that is only idle. */
function furthestOpen(inputs: readonly WatermarkStatus[]): number {
  const open = inputs.map(({ watermark }) => watermark).filter((watermark) => watermark < FINAL_WATERMARK);
  return open.length > 0 ? Math.max(...open) : FINAL_WATERMARK;
}

function delayed(watermark: number, { watermarkDelay = 0 }: Operator): number {
  return watermark === NO_WATERMARK || watermark === FINAL_WATERMARK ? watermark : watermark - watermarkDelay;
}
