import type { Expression } from "../core/expression.ts";
import type { Column } from "../core/schema.ts";
import { NO_WATERMARK } from "../core/segment/segment.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import type { Field, SqlType } from "../core/types/sql-type.ts";
import type { Row } from "../core/types/value.ts";
import type { WorkMeter } from "../core/work.ts";
import type { Evaluator } from "../functions/scalar.ts";
import { compile, type QueryEnvironment } from "../plan/compile.ts";
import { subexpressions } from "../plan/expression.ts";
import type { PlanNode } from "../plan/physical.ts";
import { DeclaredState, type StateDescriptor, type StateLayout } from "./declared-state.ts";
import { KeyedBuffer } from "./keyed-buffer.ts";
import { type Deletion, emptyBatch, NO_ORIGIN, type RowBatch } from "./row-batch.ts";
import { firstStateIdOf } from "./state-ids.ts";
import type { Step } from "./step.ts";

/** Emitted rows are passed downstream when this many have gathered, or they take this much memory. */
const BATCH_ROWS = 1024;
const BATCH_BYTES = 512 * 1024;
const TURN_UNITS = 1 / 4;
const EXPRESSION_PART_UNITS = 1 / 64;

/** In place of a port, for a row that has both inputs' columns side by side. */
export const BOTH_INPUTS = -1;
/** In place of a port, for a row of the operator's own output. */
export const OWN_OUTPUT = -2;

export interface OperatorInput {
  readonly columns: readonly Column[];
  readonly types: readonly SqlType[];
  readonly appendOnly: boolean;
}

/** All that one operator sees of the query: its state, its time, and where its rows go. */
export class OperatorContext implements QueryEnvironment {
  readonly node: PlanNode;
  /** By port. */
  readonly inputs: readonly OperatorInput[];
  readonly meter: WorkMeter;
  /** The watermark of its input. For a node on processing time, the millisecond before the clock. */
  watermark = NO_WATERMARK;
  readonly #step: Step;
  readonly #nodeId: number;
  #state: DeclaredState | null = null;
  #pending = emptyBatch();
  #pendingBytes = 0;
  #isFull = false;
  /** What one turn of a loop costs, with all the expressions that it may evaluate. */
  #unitsPerTurn = TURN_UNITS;
  #failure: string | null = null;

  constructor(step: Step, nodeId: number) {
    const { nodes } = step.plan;
    this.#step = step;
    this.#nodeId = nodeId;
    this.meter = step.meter;
    this.node = nodes[nodeId];
    this.inputs = this.node.inputs.map((input) => {
      const { columns, appendOnly } = nodes[input];
      return { columns, types: columns.map(({ type }) => type), appendOnly };
    });
  }

  get timeZone(): string {
    return this.#step.plan.timeZone;
  }

  /** `table.exec.state.ttl` in milliseconds, if the query has one. */
  get stateTtl(): number | null {
    return this.#step.plan.stateTtl;
  }

  get now(): number {
    return this.#step.now;
  }

  /** Whether what it has emitted should go downstream now. */
  get isFull(): boolean {
    return this.#isFull;
  }

  /** Null for an operator that stores nothing. */
  get declaredState(): DeclaredState | null {
    return this.#state;
  }

  readonly random = (): number => this.#step.callbacks.random();

  /** Called by an expression that fails. It evaluates to NULL, and `reportError` then names the row. */
  readonly fail = (message: string): null => {
    this.#failure ??= message;
    return null;
  };

  /** A number that rises with every call, over the whole life of the query. It keeps rows in order of arrival. */
  nextSequence(): number {
    return this.#step.sequence++;
  }

  compile(expression: Expression): Evaluator {
    this.#unitsPerTurn += subexpressions(expression).length * EXPRESSION_PART_UNITS;
    return compile(expression, this);
  }

  /** An operator declares its whole layout once, with those of the parts that it uses, before any state is opened. */
  declareState(layout: StateLayout): void {
    if (this.#state !== null) throw new Error(`${this.#name} declares its state twice. Give it one layout.`);
    this.#state = new DeclaredState(this.#step.backend, firstStateIdOf(this.#nodeId), this.#name, layout);
  }

  openState<State>(descriptor: StateDescriptor<State>): State {
    if (this.#state === null) throw new Error(`${this.#name} opens state before it has called declareState.`);
    return this.#state.open(descriptor);
  }

  newBuffer<V>(): KeyedBuffer<V> {
    return new KeyedBuffer(this.#step);
  }

  /** If an expression has failed since the last call, reports that as an error of this row. */
  reportError(row: Row, weight: number, origin: number, port: number): void {
    if (this.#failure === null) return;
    this.#step.addError(this.#failure, this.#fields(port), row, weight, origin);
    this.#failure = null;
  }

  reportLate(row: Row, origin: number, port: number): void {
    this.#step.reportLate(this.#fields(port), row, origin, this.watermark);
  }

  /** Counts one turn of a loop, and says whether the operator must now yield. */
  shouldYield(): boolean {
    return this.meter.spend(this.#unitsPerTurn) || this.#isFull || this.#step.hasManyErrors;
  }

  /**
   * A row that is made from one input row, as that row is pushed, should carry on its origin and its deletion.
   * `bytes` is the memory that it adds, which is less than its size if it shares values with the row before it.
   */
  emit(
    row: Row,
    weight: number,
    origin: number = NO_ORIGIN,
    deletion?: Deletion,
    bytes = sizeOf(row, HEAP_BYTES),
  ): void {
    const batch = this.#pending;
    if (deletion !== undefined) {
      batch.deletions ??= new Map();
      batch.deletions.set(batch.rows.length, deletion);
    }
    batch.weights.push(weight);
    batch.origins.push(origin);
    this.#pendingBytes += bytes;
    const fill = Math.max(batch.rows.push(row) / BATCH_ROWS, this.#pendingBytes / BATCH_BYTES);
    // A retraction is often the first half of an update, which is kept in one batch unless there are many in a row.
    this.#isFull = fill >= (weight < 0 ? 2 : 1);
  }

  /** For an operator that emits nothing else: passes on the batch that it was given. */
  forward(batch: RowBatch): void {
    this.#pending = batch;
    this.meter.spend(batch.rows.length * TURN_UNITS);
  }

  /** Gives all that has been emitted, or null for nothing. */
  takeBatch(): RowBatch | null {
    const batch = this.#pending;
    if (batch.rows.length === 0) return null;
    this.meter.spendChars(this.#pendingBytes);
    this.#pending = emptyBatch();
    this.#pendingBytes = 0;
    this.#isFull = false;
    return batch;
  }

  get #name(): string {
    return `The ${this.node.operation.kind} operator`;
  }

  #fields(port: number): readonly Field[] {
    if (port === OWN_OUTPUT) return this.node.columns;
    return port === BOTH_INPUTS ? this.inputs.flatMap((input) => input.columns) : this.inputs[port].columns;
  }
}
