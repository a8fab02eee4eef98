import { StepError } from "../core/errors.ts";
import type { Expression } from "../core/expression.ts";
import { LIMITS } from "../core/limits.ts";
import { NO_WATERMARK } from "../core/segment/segment.ts";
import type { MapState, ValueState } from "../core/state.ts";
import type { Field, SqlType } from "../core/types/sql-type.ts";
import type { Row, Value } from "../core/types/value.ts";
import type { Evaluator } from "../functions/scalar.ts";
import { compile, type QueryEnvironment } from "../plan/compile.ts";
import type { PlanNode } from "../plan/physical.ts";
import { NO_ORIGIN, type RowBatch } from "./operator.ts";
import { FIRST_SPACE, type Step } from "./step.ts";

const BATCH_ROWS = 1024;
const SPACES_PER_NODE = 8;

/** In place of a port, for a row that is not one input's: both inputs side by side, or the operator's own output. */
export const BOTH = -1;
export const OWN = -2;

export interface Port {
  readonly columns: readonly Field[];
  readonly types: readonly SqlType[];
  readonly appendOnly: boolean;
}

/** All that one operator sees of the query: its state, its time, and where its rows go. */
export class OperatorContext implements QueryEnvironment {
  readonly step: Step;
  readonly node: PlanNode;
  readonly inputs: readonly Port[];
  readonly readers: ((batch: RowBatch) => void)[] = [];
  /** For a processingTime node, the millisecond before the clock. */
  watermark = NO_WATERMARK;
  /** Rows made in this step beyond those taken. */
  surplus = 0;
  readonly #firstSpace: number;
  #pending: RowBatch = { rows: [], weights: [], origins: [] };
  #failure: string | null = null;

  constructor(step: Step, id: number) {
    const { nodes } = step.plan;
    this.step = step;
    this.node = nodes[id];
    this.inputs = this.node.inputs.map((input) => {
      const { columns, appendOnly } = nodes[input];
      return { columns, types: columns.map(({ type }) => type), appendOnly };
    });
    this.#firstSpace = FIRST_SPACE + (id + 1) * SPACES_PER_NODE;
  }

  get timeZone(): string {
    return this.step.plan.timeZone;
  }

  get now(): number {
    return this.step.now;
  }

  readonly random = (): number => this.step.host.random();

  readonly fail = (message: string): null => {
    this.#failure ??= message;
    return null;
  };

  compile(expression: Expression): Evaluator {
    return compile(expression, this);
  }

  /** A slot is below 8, and part of the stored form. */
  cells<V extends Value>(slot: number): ValueState<V> {
    return this.step.state.valueState(this.#firstSpace + slot);
  }

  groups<V extends Value>(slot: number): MapState<V> {
    return this.step.state.mapState(this.#firstSpace + slot);
  }

  /** Records against this row any expression that has failed since the last check. */
  check(row: Row, weight: number, origin: number, port: number): void {
    if (this.#failure === null) return;
    this.step.error(this.#failure, this.#fields(port), row, weight, origin);
    this.#failure = null;
  }

  late(row: Row, origin: number, port: number): void {
    this.step.late(this.#fields(port), row, origin, this.watermark);
  }

  /** Counts rows that were examined and gave nothing. Those cost less than rows that are made. */
  examine(count: number): void {
    this.#spend(count / 4);
  }

  emit(row: Row, weight: number, origin: number = NO_ORIGIN): void {
    const { rows, weights, origins } = this.#pending;
    weights.push(weight);
    origins.push(origin);
    if (rows.push(row) >= BATCH_ROWS) this.drain();
  }

  /** Passes on a batch as it is. */
  forward(batch: RowBatch): void {
    this.#spend(batch.rows.length);
    for (const reader of this.readers) reader(batch);
  }

  drain(): void {
    const batch = this.#pending;
    if (batch.rows.length === 0) return;
    this.#pending = { rows: [], weights: [], origins: [] };
    this.forward(batch);
  }

  #spend(rows: number): void {
    this.surplus += rows;
    if (this.surplus <= LIMITS.stepRows) return;
    throw new StepError(
      `One step of the query's ${this.node.operation.kind} made or examined over ${LIMITS.stepRows} rows. ` +
        "Give a join an equality that fewer rows share, or narrow its inputs.",
    );
  }

  #fields(port: number): readonly Field[] {
    if (port === OWN) return this.node.columns;
    return port === BOTH ? this.inputs.flatMap((input) => input.columns) : this.inputs[port].columns;
  }
}
