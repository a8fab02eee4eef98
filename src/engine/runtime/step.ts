// What the parts of one dataflow share while a step runs: the clock, the state backend, and the side outputs for late
// rows and errors. Operators reach it only through their context.

import type { Changes, Segment } from "../core/segment/segment.ts";
import type { StateBackend } from "../core/state.ts";
import type { Field } from "../core/types/sql-type.ts";
import type { Row } from "../core/types/value.ts";
import type { Work, WorkMeter } from "../core/work.ts";
import { formatWatermark, rowWriter } from "../formats/output.ts";
import type { QueryPlan } from "../plan/physical.ts";
import { DeclaredState } from "./declared-state.ts";
import { DATAFLOW_STATE, FIRST_DATAFLOW_STATE_ID } from "./state-ids.ts";

/**
 * Errors wait for the end of the step, unless there are this many or this long. The first also bounds their repeats.
 */
const MAX_PENDING_ERRORS = 10_000;
const MAX_PENDING_CHARS = 2 * 2 ** 20;
/** What it costs to write a row as JSON, beside its characters. */
const RECORD_UNITS = 4;

/** How a dataflow reaches the world. `json` is a row as JSON text. */
export interface DataflowCallbacks {
  readonly meter: WorkMeter;
  random(): number;
  /** Takes the next part of the result's changelog. */
  emit(changes: Changes): void;
  late(record: { json: string; watermark: string | null }): void;
  error(record: { message: string; json: string }): void;
}

interface PendingError {
  readonly message: string;
  readonly json: string;
  weight: number;
}

export class Step {
  readonly plan: QueryPlan;
  readonly backend: StateBackend;
  readonly callbacks: DataflowCallbacks;
  readonly meter: WorkMeter;
  readonly dataflowState: DeclaredState;
  /** Processing time. It stands still during a step, and never goes back. */
  now = 0;
  /** The next number that an operator gets for an arrival. */
  sequence = 0;
  /** How many `KeyedBuffer`s the operators have. */
  bufferCount = 0;
  /** Whether it is time for `flushErrors`. */
  hasManyErrors = false;
  /** The segment being fed, which origins point into. Only the side outputs read it. */
  source: { readonly segment: Segment; readonly columns: readonly Field[] } | null = null;
  readonly #errors = new Map<string, PendingError>();
  #errorChars = 0;
  readonly #writers = new WeakMap<readonly Field[], (row: Row) => string>();

  constructor(plan: QueryPlan, backend: StateBackend, callbacks: DataflowCallbacks) {
    this.plan = plan;
    this.backend = backend;
    this.callbacks = callbacks;
    this.meter = callbacks.meter;
    this.dataflowState = new DeclaredState(backend, FIRST_DATAFLOW_STATE_ID, "The dataflow", DATAFLOW_STATE);
  }

  reportLate(fields: readonly Field[], row: Row, origin: number, watermark: number): void {
    const json = this.#json(fields, row, origin);
    this.callbacks.late({ json, watermark: formatWatermark(watermark, this.plan.result.watermarkType) });
  }

  /** Errors are netted by weight: a row that is retracted within the step was never part of the answer. */
  addError(message: string, fields: readonly Field[], row: Row, weight: number, origin: number): void {
    const json = this.#json(fields, row, origin);
    const error = this.#errors.get(message + json) ?? { message, json, weight: 0 };
    error.weight += weight;
    this.#errors.set(message + json, error);
    this.#errorChars += json.length;
    this.hasManyErrors = this.#errors.size >= MAX_PENDING_ERRORS || this.#errorChars >= MAX_PENDING_CHARS;
  }

  *flushErrors(): Work {
    for (const { message, json, weight } of this.#errors.values()) {
      for (let i = 0; i < Math.min(weight, MAX_PENDING_ERRORS); i++) {
        this.callbacks.error({ message, json });
        if (this.meter.spend(RECORD_UNITS)) yield;
      }
    }
    this.#errors.clear();
    this.#errorChars = 0;
    this.hasManyErrors = false;
  }

  /** Writes the whole source row if there is one, since the plan may have pruned the columns that identify it. */
  #json(ownFields: readonly Field[], row: Row, origin: number): string {
    const source = origin >= 0 ? this.source : null;
    const fields = source?.columns ?? ownFields;
    const write = this.#writers.get(fields) ?? rowWriter(fields, { numbers: "number" });
    this.#writers.set(fields, write);
    const json = write(source?.segment.row(origin) ?? row);
    this.meter.spend(RECORD_UNITS);
    this.meter.spendChars(json.length);
    return json;
  }
}
