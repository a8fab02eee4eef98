// What the operators of one query share while a step runs: its clock, its source rows, and its notes on bad ones.

import type { Changes, Segment } from "../core/segment/segment.ts";
import type { StateBackend } from "../core/state.ts";
import type { Field } from "../core/types/sql-type.ts";
import type { Row } from "../core/types/value.ts";
import { formatWatermark, rowWriter } from "../formats/output.ts";
import type { QueryPlan } from "../plan/physical.ts";

/** State spaces below this one belong to the engine's host. */
export const FIRST_SPACE = 16;

/** Failures wait to be netted only while they are this few. */
const HELD_ERRORS = 10_000;

/** `json` is a row's text. */
export interface DataflowCallbacks {
  random(): number;
  emit(changes: Changes): void;
  late(note: { json: string; watermark: string | null }): void;
  error(note: { message: string; json: string }): void;
}

export class Step {
  readonly plan: QueryPlan;
  readonly state: StateBackend;
  readonly host: DataflowCallbacks;
  /** It never goes back. */
  now = 0;
  /** Numbers arrivals, over the whole life of the query. */
  sequence = 0;
  /** Whether it may net its changes on disk, which is slower than being cut into smaller steps. */
  maySpill = false;
  /** The segment being fed, which origins point into. */
  source: { readonly segment: Segment; readonly columns: readonly Field[] } | null = null;
  readonly #errors = new Map<string, { message: string; json: string; weight: number }>();
  readonly #writers = new WeakMap<readonly Field[], (row: Row) => string>();

  constructor(plan: QueryPlan, state: StateBackend, host: DataflowCallbacks) {
    this.plan = plan;
    this.state = state;
    this.host = host;
  }

  late(fields: readonly Field[], row: Row, origin: number, watermark: number): void {
    const json = this.#json(fields, row, origin);
    this.host.late({ json, watermark: formatWatermark(watermark, this.plan.result.watermarkType) });
  }

  /** A row that is taken back within the step was never part of the answer, so its failure does not count. */
  error(message: string, fields: readonly Field[], row: Row, weight: number, origin: number): void {
    const json = this.#json(fields, row, origin);
    const note = this.#errors.get(message + json) ?? { message, json, weight: 0 };
    note.weight += weight;
    this.#errors.set(message + json, note);
    if (this.#errors.size >= HELD_ERRORS) this.reportErrors();
  }

  reportErrors(): void {
    for (const { message, json, weight } of this.#errors.values()) {
      for (let i = 0; i < Math.min(weight, HELD_ERRORS); i++) this.host.error({ message, json });
    }
    this.#errors.clear();
  }

  /** The source's whole row where there is one, since the plan may have pruned what a reader would know it by. */
  #json(own: readonly Field[], row: Row, origin: number): string {
    const source = origin >= 0 ? this.source : null;
    const fields = source?.columns ?? own;
    const write = this.#writers.get(fields) ?? rowWriter(fields, { numbers: "number" });
    this.#writers.set(fields, write);
    return write(source?.segment.row(origin) ?? row);
  }
}
