// Turns the last operator's rows into the query's changelog. Append-only rows go out in order, with the watermarks
// between them. Others are netted over the step, so that a key has at most one change. It stores nothing, except that
// under a TTL it keeps each key's row: an operator that has forgotten a key gives it again as if it were new.

import { StepError } from "../core/errors.ts";
import { type KeyEncoder, keyEncoder } from "../core/key.ts";
import { LIMITS } from "../core/limits.ts";
import { DELETE, INSERT, type RowKind, UPDATE_AFTER, UPDATE_BEFORE } from "../core/segment/segment.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import type { ValueState } from "../core/state.ts";
import { type Row, sameValue } from "../core/types/value.ts";
import { type Net, NetChanges } from "./net-changes.ts";
import type { RowBatch } from "./operator.ts";
import { FIRST_SPACE, type Step } from "./step.ts";
import type { UpsertMaterializer } from "./upsert-materializer.ts";

/** Output is handed over in parts of about this size. */
const PART_BYTES = 512 * 1024;

export class ResultWriter {
  readonly #step: Step;
  readonly #width: number;
  /** Null for an append-only result. */
  readonly #keyOf: KeyEncoder | null;
  readonly #current: ValueState<Row> | null;
  readonly #nets: NetChanges;
  readonly #materializer: UpsertMaterializer | null;
  #rows: Row[] = [];
  #ops: RowKind[] = [];
  #watermarks: number[] = [];
  #bytes = 0;
  #count = 0;
  #watermark: number;
  #marked: number;
  #idle = false;

  constructor(step: Step, watermark: number, materializer: UpsertMaterializer | null) {
    const { columns, hidden, changelogMode, key } = step.plan.result;
    const types = [...columns, ...hidden].map(({ type }) => type);
    this.#step = step;
    this.#nets = new NetChanges(step);
    this.#materializer = materializer;
    this.#width = types.length;
    this.#keyOf = changelogMode === "append" ? null : keyEncoder(types, key ?? undefined);
    this.#current = key && this.#keyOf && step.plan.stateTtl ? step.state.valueState(FIRST_SPACE + 1) : null;
    this.#watermark = watermark;
    this.#marked = watermark;
  }

  push({ rows, weights }: RowBatch): void {
    const keyOf = this.#keyOf;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i].length === this.#width ? rows[i] : rows[i].slice(0, this.#width);
      if (keyOf === null) this.#add(INSERT, row, weights[i]);
      else this.#nets.add(keyOf(row), row, weights[i]);
    }
  }

  mark(watermark: number): void {
    this.#watermark = watermark;
    if (this.#keyOf === null) this.#addMark();
  }

  finish(idle: boolean): void {
    const keyed = this.#step.plan.result.key !== null;
    this.#nets.drain((key, nets) => {
      if (keyed) this.#settle(key, nets);
      else for (const [row, weight] of nets) this.#add(weight > 0 ? INSERT : DELETE, row, Math.abs(weight));
    });
    this.#addMark();
    if (this.#rows.length > 0 || this.#watermarks.length > 0 || idle !== this.#idle) this.#handOver(idle);
    this.#count = 0;
  }

  #settle(key: string, nets: readonly Net[]): void {
    const after = nets.findLast(([, weight]) => weight > 0)?.[0];
    const before = this.#current ? this.#current.get(key) : nets.find(([, weight]) => weight < 0)?.[0];
    if (before && after && sameValue(before, after)) return;
    if (before) this.#add(after ? UPDATE_BEFORE : DELETE, before, 1);
    if (after) this.#add(before ? UPDATE_AFTER : INSERT, after, 1);
    if (after) this.#current?.put(key, after);
    else this.#current?.delete(key);
  }

  #add(op: RowKind, row: Row, copies: number): void {
    const { bounded } = this.#step.plan;
    const size = sizeOf(row, HEAP_BYTES);
    this.#count += copies;
    if (bounded && this.#count > LIMITS.oneShotRows) {
      throw new StepError(
        `The result has over ${LIMITS.oneShotRows} rows. Add a LIMIT, or make it a query and read its pages.`,
      );
    }
    if (this.#count > LIMITS.stepRows)
      throw new StepError(`One step gave over ${LIMITS.stepRows} rows. Send fewer rows in a request.`);
    for (let i = 0; i < copies; i++) {
      if (this.#bytes > PART_BYTES && op !== UPDATE_AFTER) this.#handOver(false);
      this.#rows.push(row);
      if (this.#keyOf !== null) this.#ops.push(op);
      this.#bytes += size;
    }
  }

  #addMark(): void {
    if (this.#watermark <= this.#marked) return;
    this.#marked = this.#watermark;
    const watermarks = this.#watermarks;
    if (watermarks.length > 0 && watermarks[watermarks.length - 2] === this.#rows.length)
      watermarks[watermarks.length - 1] = this.#watermark;
    else watermarks.push(this.#rows.length, this.#watermark);
  }

  #handOver(idle: boolean): void {
    const ops = this.#ops.some((op) => op !== INSERT) ? this.#ops : null;
    const changes = { rows: this.#rows, ops, watermarks: this.#watermarks, idle, chars: this.#bytes };
    this.#step.host.emit(this.#materializer?.apply(changes) ?? changes);
    [this.#rows, this.#ops, this.#watermarks, this.#bytes, this.#idle] = [[], [], [], 0, idle];
  }
}
