// A one-shot SELECT: the operators of a continuous query, over scratch state, fed with what the inputs hold now.

import { Segment } from "../../engine/core/segment/segment.ts";
import { type Work, WorkMeter } from "../../engine/core/work.ts";
import { Dataflow } from "../../engine/dataflow.ts";
import { finalLimits, neededInputs, requiredValues } from "../../engine/plan/input-use.ts";
import type { QueryPlan } from "../../engine/plan/physical.ts";
import type { MemoryConsumer } from "../platform/memory-budget.ts";
import type { Platform } from "../platform/platform.ts";
import type { Address } from "../rpc/address.ts";
import { refusal } from "../rpc/refusal.ts";
import { ScratchState } from "../storage/scratch.ts";
import { InputScan } from "./input-scan.ts";
import { ResultCollector } from "./result-collector.ts";
import { abortable } from "./watchdog.ts";

/** What a call for a page counts as. It keeps the calls of an object's running pieces below the free plan's 1,000. */
const CALL_UNITS = 4000;

export interface SelectRequest {
  readonly plan: QueryPlan;
  readonly inputs: readonly Address[];
  /** Ends the SELECT wherever it waits. */
  readonly signal: AbortSignal;
}

/**
 * Gives the rows, in order, as a segment. `pause` resolves when the next piece may run, or throws to end the SELECT.
 */
export async function runOneShot(
  platform: Platform,
  request: SelectRequest,
  pause: () => Promise<void>,
): Promise<string> {
  const { sql, budget, tuning } = platform;
  // With a meter of its own, a short SELECT never waits for an alarm on account of a long one.
  const meter = new WorkMeter(tuning.pieceUnits);
  const state = new ScratchState(sql, budget, tuning, meter);
  const result = new ResultCollector(request.plan.result, sql, budget, meter);
  try {
    await new OneShot(platform, request, { meter, state, result, pause }).run();
    return result.finish();
  } finally {
    state.close();
    result.close();
  }
}

interface OneShotParts {
  readonly meter: WorkMeter;
  readonly state: ScratchState;
  readonly result: ResultCollector;
  pause(): Promise<void>;
}

class OneShot implements MemoryConsumer {
  readonly #platform: Platform;
  readonly #request: SelectRequest;
  readonly #parts: OneShotParts;
  readonly #dataflow: Dataflow;
  /** By node, the rows after which a LIMIT is full. */
  readonly #limits: ReadonlyMap<number, number>;

  constructor(platform: Platform, request: SelectRequest, parts: OneShotParts) {
    this.#platform = platform;
    this.#request = request;
    this.#parts = parts;
    this.#limits = finalLimits(request.plan);
    this.#dataflow = new Dataflow(request.plan, parts.state, {
      meter: parts.meter,
      random: platform.random,
      emit: ({ rows }) => parts.result.add(rows),
      late: () => {},
      error({ message, json }): never {
        const detail = json === "{}" ? message : `${message} The row was ${json.slice(0, 1000)}`;
        throw refusal(400, "expression_failed", detail);
      },
    });
  }

  get heapBytes(): number {
    return this.#dataflow.bufferedBytes;
  }

  /** Spilling needs storage, so it waits for this SELECT's next turn. */
  shrink(): void {}

  async run(): Promise<void> {
    const { inputs } = this.#request.plan;
    const buildSidesFirst = [...inputs.keys()].sort((a, b) => +inputs[b].buildSide - +inputs[a].buildSide);
    try {
      await this.#pace(this.#dataflow.begin(this.#platform.clock.now()));
      for (const input of buildSidesFirst) if (this.#needs(input)) await this.#read(input);
      await this.#pace(this.#dataflow.end());
    } finally {
      this.#platform.budget.release(this);
    }
  }

  /** Feeds an input page by page, for as long as its rows can change the result. */
  async #read(input: number): Promise<void> {
    const { plan, inputs, signal } = this.#request;
    const { meter } = this.#parts;
    const required = requiredValues(plan, input);
    const isLimited = !neededInputs(plan, (node) => this.#limits.has(node)).has(input);
    const scan = new InputScan(this.#platform, inputs[input], plan.inputs[input].versioned);
    try {
      for (let short = isLimited; !scan.isAtEnd && this.#needs(input); short = false) {
        this.#beforeWait();
        if (meter.isSpent) await this.#nextPiece();
        meter.spend(CALL_UNITS);
        for (const { segment } of await abortable(scan.nextPage({ required, short }), signal)) {
          meter.spendChars(segment.length);
          await this.#pace(this.#dataflow.feed(input, new Segment(segment)));
        }
      }
    } finally {
      scan.close();
    }
  }

  #needs(input: number): boolean {
    const isFull = (node: number): boolean => this.#dataflow.rowsOut(node) >= (this.#limits.get(node) ?? Infinity);
    return this.#limits.size === 0 || neededInputs(this.#request.plan, isFull).has(input);
  }

  async #pace(work: Work): Promise<void> {
    while (!work.next().done) {
      this.#beforeWait();
      await this.#nextPiece();
    }
  }

  async #nextPiece(): Promise<void> {
    await abortable(this.#parts.pause(), this.#request.signal);
    this.#parts.meter.refill();
  }

  /** Other SELECTs run meanwhile, so what this one holds must be within the isolate's budget. */
  #beforeWait(): void {
    const { heapBytes } = this;
    if (heapBytes > 0 && heapBytes > this.#platform.budget.claim(this).share) this.#dataflow.beforeSuspension();
    this.#parts.result.enforceBudget();
  }
}
