// What each kind of sink implements. `SinkReceiver` does the rest: batches, the offset, time-outs and retries.
import type { RowKind } from "../../engine/core/segment/segment.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Platform } from "../platform/platform.ts";
import type { Secrets } from "./secrets.ts";

export interface SinkChange {
  readonly op: RowKind;
  readonly row: Row;
  /** How many rows come before it in the query's log. */
  readonly rowOffset: number;
}

/** The log's rows between two row offsets, less those that the sink does not take. */
export interface SinkBatch {
  readonly from: number;
  readonly to: number;
  readonly changes: readonly SinkChange[];
}

/** It connects when it first writes. After a failure it is closed, and the next attempt gets a new one. */
export interface Connection {
  /** Resolves once the other side holds all of the batch. */
  write(batch: SinkBatch): Promise<void>;
  /** Takes effect at once, also during a write. Never throws. */
  close(): void;
}

export interface ConnectionContext {
  /** The id of the query that writes. */
  readonly writer: string;
  readonly platform: Pick<Platform, "clock" | "fetch" | "binding">;
  readonly secrets: Secrets;
}

/** A failure after which the other side wants no retry before `retryAt`. */
export class RetryAfterError extends Error {
  readonly retryAt: number;

  constructor(message: string, retryAt: number) {
    super(message);
    this.retryAt = retryAt;
  }
}
