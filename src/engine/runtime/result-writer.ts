// Turns the last operator's rows into the query's changelog. Append-only rows go out in order, with the watermarks
// between them. Updating rows are netted over the step, so that a key has at most one change, and the watermark follows
// them all. Under a state TTL it stores each key's row: an operator that has forgotten a key emits it as if it were
// new, and the changelog must still show an update.

import { StepError } from "../core/errors.ts";
import { type KeyEncoder, keyEncoder } from "../core/key.ts";
import { LIMITS } from "../core/limits.ts";
import { storedTypes } from "../core/schema.ts";
import { type Changes, DELETE, INSERT, type RowKind, UPDATE_AFTER } from "../core/segment/segment.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import type { ValueState } from "../core/state.ts";
import { type Row, sameValue } from "../core/types/value.ts";
import type { QueryPlan } from "../plan/physical.ts";
import { ChangelogBuilder, emitUpsert } from "./changelog-builder.ts";
import { NetChanges } from "./net-changes.ts";
import type { RowBatch } from "./row-batch.ts";
import { DATAFLOW_STATE, type NetChange } from "./state-ids.ts";
import type { Step } from "./step.ts";

/** The changelog is emitted in parts of about this size. */
const PART_BYTES = 512 * 1024;

/** Takes a result's changelog, part by part. */
export interface ChangelogOutput {
  emit(changes: Changes): void;
}

export class ResultWriter {
  readonly #plan: QueryPlan;
  readonly #output: ChangelogOutput;
  readonly #width: number;
  /** Null for an append-only result. */
  readonly #keyOf: KeyEncoder | null;
  readonly #netChanges: NetChanges;
  /** Null unless the result is updating, has a key and is under a state TTL. */
  readonly #currentRows: ValueState<Row> | null;
  readonly #part: ChangelogBuilder;
  #partBytes = 0;
  #rowsInStep = 0;
  #watermark: number;
  /** What the last part said. */
  #idle = false;

  /** `watermark` is where the changelog stands already. */
  constructor(step: Step, watermark: number, output: ChangelogOutput) {
    const { plan } = step;
    const { changelogMode, key } = plan.result;
    const types = storedTypes(plan.result);
    this.#plan = plan;
    this.#output = output;
    this.#width = types.length;
    this.#keyOf = changelogMode === "append" ? null : keyEncoder(types, key ?? undefined);
    this.#netChanges = new NetChanges(step);
    const storesRows = key && this.#keyOf && plan.stateTtl;
    this.#currentRows = storesRows ? step.dataflowState.open(DATAFLOW_STATE.resultRows) : null;
    this.#part = new ChangelogBuilder(watermark);
    this.#watermark = watermark;
  }

  push({ rows, weights }: RowBatch): void {
    const keyOf = this.#keyOf;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i].length === this.#width ? rows[i] : rows[i].slice(0, this.#width);
      if (keyOf === null) this.#add(INSERT, row, weights[i]);
      else this.#netChanges.add(keyOf(row), row, weights[i]);
    }
  }

  advance(watermark: number): void {
    this.#watermark = watermark;
    if (this.#keyOf === null) this.#part.advance(watermark);
  }

  /** Ends the step. */
  finish(idle: boolean): void {
    const keyed = this.#plan.result.key !== null;
    this.#netChanges.drain((key, changes) => {
      if (keyed) this.#addUpsert(key, changes);
      else for (const [row, weight] of changes) this.#add(weight > 0 ? INSERT : DELETE, row, Math.abs(weight));
    });
    this.#part.advance(this.#watermark);
    if (!this.#part.isEmpty || idle !== this.#idle) this.#emitPart(idle);
    this.#rowsInStep = 0;
  }

  #addUpsert(key: string, changes: readonly NetChange[]): void {
    const after = changes.findLast(([, weight]) => weight > 0)?.[0];
    const before = this.#currentRows ? this.#currentRows.get(key) : changes.find(([, weight]) => weight < 0)?.[0];
    if (before && after && sameValue(before, after)) return;
    emitUpsert(before, after, this.#addOne);
    if (after) this.#currentRows?.put(key, after);
    else this.#currentRows?.delete(key);
  }

  readonly #addOne = (op: RowKind, row: Row): void => this.#add(op, row, 1);

  #add(op: RowKind, row: Row, copies: number): void {
    this.#countRows(copies);
    const size = sizeOf(row, HEAP_BYTES);
    for (let i = 0; i < copies; i++) {
      // A +U stays in the part of its -U.
      if (this.#partBytes > PART_BYTES && op !== UPDATE_AFTER) this.#emitPart(false);
      this.#part.add(op, row);
      this.#partBytes += size;
    }
  }

  #countRows(count: number): void {
    this.#rowsInStep += count;
    if (this.#plan.bounded && this.#rowsInStep > LIMITS.oneShotRows) {
      throw new StepError(
        `The result has over ${LIMITS.oneShotRows} rows. Add a LIMIT, or make it a query and read its pages.`,
      );
    }
    if (this.#rowsInStep > LIMITS.stepRows)
      throw new StepError(`One step gave over ${LIMITS.stepRows} rows. Send fewer rows in a request.`);
  }

  #emitPart(idle: boolean): void {
    this.#output.emit(this.#part.build(idle, this.#partBytes));
    this.#partBytes = 0;
    this.#idle = idle;
  }
}
