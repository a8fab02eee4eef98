import type { Row } from "../core/types/value.ts";
import type { StateTtl } from "./state-ttl.ts";

/** Rows with signed weights: how many copies each adds or takes back. Readers share a batch, so none may change it. */
export interface RowBatch {
  readonly rows: Row[];
  readonly weights: number[];
  /** For each row, the one in the segment being fed that it was made from, or NO_ORIGIN. */
  readonly origins: number[];
}

export const NO_ORIGIN = -1;

/**
 * An operator gives its output to its context. It takes back only rows that it has given, but may give a key's new row
 * before it takes back the old one.
 */
export interface Operator {
  push(batch: RowBatch, port: number): void;
  /** The context's watermark has risen. */
  advance?(watermark: number): void;
  /** Gives what it has put off, and writes what it holds only in memory. Every step ends with it. */
  flush?(): void;
  /** Called once, in the query's first step. */
  start?(): void;
  /** When `advance` next has work to do. */
  readonly timers?: { readonly next: number };
  readonly expiry?: StateTtl | null;
  /** How far its output can lie behind its watermark. */
  readonly delay?: number;
}
