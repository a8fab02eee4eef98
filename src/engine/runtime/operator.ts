import type { Work } from "../core/work.ts";
import type { RowBatch } from "./row-batch.ts";
import type { StateTtl } from "./state-ttl.ts";

/**
 * A call to an operator. Every loop that is as long as its data ends with `if (context.shouldYield()) yield`, which
 * lets the dataflow pass the emitted rows on, or suspend the step. A call with no such loop need not be a generator.
 */
// biome-ignore lint/suspicious/noConfusingVoidType: it is only ever the result of a call
export type OperatorWork = Work | void;

/**
 * One node of a running plan. It emits through its `OperatorContext`. It retracts only rows that it has emitted, but
 * may emit a key's new row before it retracts the old one. It may be built anew between any two steps, so all that must
 * outlive a step belongs in declared state.
 */
export interface Operator {
  /** Takes rows from the input with the number `port`. */
  push(batch: RowBatch, port: number): OperatorWork;
  /** Called when the context's watermark has risen. */
  advance?(watermark: number): OperatorWork;
  /** Emits what it has buffered, and stores what it holds only in memory. Every step ends with it. */
  flush?(): OperatorWork;
  /** Called once, in the query's first step. */
  start?(): OperatorWork;
  /** When `advance` next has work to do. An operator that can run on processing time needs it to be woken. */
  readonly timers?: { readonly next: number };
  /** The dataflow expires it at the start of each step. */
  readonly ttl?: StateTtl | null;
  /** How far the times of its output can lie behind its input's watermark. Its watermark is held back by as much. */
  readonly watermarkDelay?: number;
}
