import type { RowBatch } from "./row-batch.ts";
import type { StateTtl } from "./state-ttl.ts";

/** An operator that buffers changes until `flush`, as Flink's mini-batch does, flushes early beyond this many keys. */
export const MAX_BUFFERED_KEYS = 8192;

/**
 * One node of a running plan. It emits through its `OperatorContext`. It retracts only rows that it has emitted, but
 * may emit a key's new row before it retracts the old one. It may be built anew between any two steps, so all that must
 * outlive a step belongs in declared state.
 */
export interface Operator {
  /** Takes rows from the input with the number `port`. */
  push(batch: RowBatch, port: number): void;
  /** Called when the context's watermark has risen. */
  advance?(watermark: number): void;
  /** Emits what it has buffered, and stores what it holds only in memory. Every step ends with it. */
  flush?(): void;
  /** Called once, in the query's first step. */
  start?(): void;
  /** When `advance` next has work to do. An operator that can run on processing time needs it to be woken. */
  readonly timers?: { readonly next: number };
  /** The dataflow expires it at the start of each step. */
  readonly ttl?: StateTtl | null;
  /** How far the times of its output can lie behind its input's watermark. Its watermark is held back by as much. */
  readonly watermarkDelay?: number;
}
