// Runs a plan, step by step. Rows flow depth first, and watermarks in the order of the nodes.

import { StepError } from "./core/errors.ts";
import { FINAL_WATERMARK, NO_WATERMARK, type Segment, weightOf } from "./core/segment/segment.ts";
import type { StateBackend, ValueState } from "./core/state.ts";
import type { Row } from "./core/types/value.ts";
import { createOperator } from "./operators/create.ts";
import { calls } from "./plan/expression.ts";
import { PLAN_VERSION, type PlanNode, type QueryPlan } from "./plan/physical.ts";
import { OperatorContext } from "./runtime/context.ts";
import type { Operator, RowBatch } from "./runtime/operator.ts";
import { ResultWriter } from "./runtime/result-writer.ts";
import { type DataflowCallbacks, FIRST_SPACE, Step } from "./runtime/step.ts";
import { UpsertMaterializer } from "./runtime/upsert-materializer.ts";

/** Where time stands at an input or at a node's output. */
interface Progress {
  watermark: number;
  idle: boolean;
}

interface Running extends Progress {
  readonly operator: Operator;
  readonly context: OperatorContext;
  /** What its watermark follows. */
  readonly follows: readonly Progress[];
  /** The least of those, before any delay. */
  reached: number;
}

type Saved = [clock: number, sequence: number, inputs: [watermark: number, idle: boolean][], nodes: number[]];

/** Whether it matters to the node which rows came before a watermark and which after. */
function readsWatermark({ operation }: PlanNode, operator: Operator): boolean {
  if (operation.kind !== "calc") return operator.advance !== undefined;
  const expressions = [operation.condition, ...(operation.expressions ?? [])];
  return expressions.some((each) => each && calls(each, (name) => name === "CURRENT_WATERMARK"));
}

export class Dataflow {
  readonly #plan: QueryPlan;
  readonly #step: Step;
  readonly #saved: ValueState<Saved>;
  readonly #inputs: Progress[];
  readonly #nodes: Running[] = [];
  readonly #result: ResultWriter;
  readonly #rowByRow: boolean;
  #started: boolean;

  constructor(plan: QueryPlan, state: StateBackend, host: DataflowCallbacks) {
    if (plan.version > PLAN_VERSION)
      throw new StepError("This query was made by a newer release of Tidemark. Deploy that release again.");
    this.#plan = plan;
    this.#step = new Step(plan, state, host);
    const types = [...plan.result.columns, ...plan.result.hidden].map(({ type }) => type);
    const materializer = plan.upsertKey && new UpsertMaterializer(state, types, plan.upsertKey);
    this.#saved = state.valueState(FIRST_SPACE);
    const saved = this.#saved.get("");
    this.#started = saved !== undefined;
    [this.#step.now, this.#step.sequence] = saved ?? [0, 0];
    this.#inputs = plan.inputs.map((_, i) => ({
      watermark: saved?.[2][i][0] ?? NO_WATERMARK,
      idle: saved?.[2][i][1] ?? false,
    }));
    for (const id of plan.nodes.keys()) this.#nodes.push(this.#connect(id, saved?.[3][id] ?? NO_WATERMARK));
    this.#result = new ResultWriter(this.#step, this.watermark, materializer);
    this.#root.context.readers.push((batch) => this.#result.push(batch));
    this.#rowByRow =
      plan.result.columns.some((column) => column.time === "event" || column.window) ||
      this.#nodes.some(
        ({ context, operator }) => !context.node.processingTime && readsWatermark(context.node, operator),
      );
  }

  get watermark(): number {
    return this.#plan.result.watermarkType === null ? NO_WATERMARK : this.#root.watermark;
  }

  inputWatermark(input: number): number {
    return this.#inputs[input].watermark;
  }

  /** The input whose watermark is behind another's, and so holds the query's back. */
  waitingFor(): number | null {
    const timed = this.#inputs.filter(
      (input, i) => !input.idle && this.#plan.inputs[i].watermarkType && !this.#plan.inputs[i].buildSide,
    );
    const least = Math.min(...timed.map((input) => input.watermark));
    const slowest = timed.find((input) => input.watermark === least);
    return slowest && timed.some((input) => input.watermark > least) ? this.#inputs.indexOf(slowest) : null;
  }

  /** When a step is next needed even if no row comes. */
  nextWakeUp(): number | null {
    const times = this.#nodes.flatMap(({ context, operator }) => [
      context.node.processingTime ? (operator.timers?.next ?? Infinity) + 1 : Infinity,
      operator.expiry?.wakeUp ?? Infinity,
    ]);
    const next = Math.min(...times);
    return next < FINAL_WATERMARK ? next : null;
  }

  /** A `divisible` step fails early when it changes much, since its caller can then run smaller ones. */
  begin(now: number, divisible = false): void {
    const step = this.#step;
    step.maySpill = !divisible && !this.#plan.bounded;
    step.now = Math.max(step.now, now);
    for (const { context, operator } of this.#nodes) {
      context.surplus = 0;
      operator.expiry?.expire();
      if (context.node.processingTime && !this.#plan.bounded) this.#advance(context, operator, step.now - 1);
    }
    if (this.#started) return;
    this.#started = true;
    for (const { context, operator } of this.#nodes) {
      operator.start?.();
      context.drain();
    }
    this.#flush();
  }

  feed(input: number, segment: Segment): void {
    const { bounded, inputs } = this.#plan;
    const progress = this.#inputs[input];
    const sources = this.#nodes.flatMap(({ context }) => {
      const { operation } = context.node;
      if (bounded) context.surplus = 0;
      return operation.kind === "source" && operation.input === input
        ? [{ context, rows: segment.rows(operation.fields) }]
        : [];
    });
    this.#step.source = { segment, columns: inputs[input].columns };
    progress.idle = false;
    let from = 0;
    const pushUpTo = (to: number): void => {
      if (to > from) for (const { context, rows } of sources) context.forward(batchOf(rows, segment, from, to));
      from = to;
    };
    const watermarks = bounded ? [] : this.#rowByRow ? segment.watermarks : segment.watermarks.slice(-2);
    for (let i = 0; i < watermarks.length; i += 2) {
      if (this.#rowByRow) pushUpTo(watermarks[i]);
      progress.watermark = Math.max(progress.watermark, watermarks[i + 1]);
      if (this.#rowByRow) this.#propagate();
    }
    pushUpTo(segment.length);
    progress.idle = segment.idle;
    if (!bounded) this.#propagate();
    this.#step.source = null;
    // What is looked up must be complete before the next row asks.
    if (inputs[input].buildSide) this.#flush();
  }

  finish(): void {
    this.#flush();
    this.#result.finish(this.#root.idle);
    this.#step.reportErrors();
    const inputs = this.#inputs.map(({ watermark, idle }): [number, boolean] => [watermark, idle]);
    const saved: Saved = [this.#step.now, this.#step.sequence, inputs, this.#nodes.map((node) => node.reached)];
    this.#saved.put("", saved);
  }

  /** Ends bounded input: every window closes. */
  end(): void {
    for (const { context, operator } of this.#nodes) {
      context.surplus = 0;
      this.#advance(context, operator, FINAL_WATERMARK);
      operator.flush?.();
      context.drain();
    }
    this.finish();
  }

  get #root(): Running {
    return this.#nodes[this.#nodes.length - 1];
  }

  #connect(id: number, reached: number): Running {
    const context = new OperatorContext(this.#step, id);
    const { operation, inputs, processingTime } = context.node;
    const operator = createOperator(operation, context);
    for (const [port, input] of inputs.entries()) {
      this.#nodes[input].context.readers.push((batch) => {
        context.surplus -= batch.rows.length;
        operator.push(batch, port);
        context.drain();
      });
    }
    const above = inputs.slice(0, operation.kind === "lookupJoin" ? 1 : undefined).map((input) => this.#nodes[input]);
    const follows = operation.kind === "source" ? [this.#inputs[operation.input]] : above;
    if (!processingTime) context.watermark = reached;
    const idle = follows.length > 0 && follows.every((each) => each.idle);
    return { operator, context, follows, reached, idle, watermark: delayed(reached, operator) };
  }

  #advance(context: OperatorContext, operator: Operator, watermark: number): void {
    context.watermark = watermark;
    operator.advance?.(watermark);
    context.drain();
  }

  #propagate(): void {
    for (const node of this.#nodes) {
      // An idle input holds nothing back. When all are idle, time stands at the furthest, as in Flink.
      let least = FINAL_WATERMARK;
      let someIdle = false;
      for (const { watermark, idle } of node.follows) {
        if (idle) someIdle = true;
        else if (watermark < least) least = watermark;
      }
      node.idle = someIdle && least === FINAL_WATERMARK;
      const reached = node.idle ? furthestOpen(node.follows) : least;
      if (reached <= node.reached) continue;
      node.reached = reached;
      if (!node.context.node.processingTime) this.#advance(node.context, node.operator, reached);
      node.watermark = delayed(reached, node.operator);
    }
    this.#result.mark(this.watermark);
  }

  #flush(): void {
    for (const { context, operator } of this.#nodes) {
      operator.flush?.();
      context.drain();
    }
  }
}

/** An input that has ended must not end time for one that is only idle. */
function furthestOpen(inputs: readonly Progress[]): number {
  const open = inputs.map(({ watermark }) => watermark).filter((watermark) => watermark < FINAL_WATERMARK);
  return open.length > 0 ? Math.max(...open) : FINAL_WATERMARK;
}

function delayed(watermark: number, { delay = 0 }: Operator): number {
  return watermark === NO_WATERMARK || watermark === FINAL_WATERMARK ? watermark : watermark - delay;
}

function batchOf(all: Row[], { ops }: Segment, from: number, to: number): RowBatch {
  const batch: RowBatch = { rows: to - from === all.length ? all : all.slice(from, to), weights: [], origins: [] };
  for (let i = from; i < to; i++) {
    batch.weights.push(ops === null ? 1 : weightOf(ops[i]));
    batch.origins.push(i);
  }
  return batch;
}
