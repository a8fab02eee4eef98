// A sink as a receiver of its query's log. It lives in the query's object, and stores there how many rows the other
// side holds. Each call sends one batch, so the channel's back-off starts anew after every success.

import { type SinkSpec, sinkOf } from "../../engine/connectors/sink.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import { rowWriter } from "../../engine/formats/output.ts";
import type { BatchReader } from "../exchange/batch-reader.ts";
import type { Platform } from "../platform/platform.ts";
import type { Relation } from "../relation/relation.ts";
import { errorRecord } from "../relation/side-output.ts";
import type { Ack, Push, Receiver, RecordBatch } from "../rpc/delivery.ts";
import { messageOf } from "../rpc/refusal.ts";
import type { DocumentStore, StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import type { Committer } from "../task/committer.ts";
import type { RefusedRow } from "./batches.ts";
import { cutBatch } from "./batches.ts";
import type { SinkBatch } from "./connection.ts";
import { type Connection, type ConnectionContext, RetryAfterError } from "./connection.ts";
import { Secrets } from "./secrets.ts";
import { Webhook } from "./webhook.ts";

/** Both are row offsets in the query's log. */
interface SinkProgress {
  readonly sent: number;
  /** The end of a webhook's batch that may have arrived without our hearing of it. A retry must be that same batch. */
  readonly until: number | null;
}

export interface SinkParts {
  readonly platform: Platform;
  readonly store: DocumentStore;
  /** The result of the query that writes. */
  readonly relation: Relation;
  readonly reader: BatchReader;
  readonly committer: Committer;
}

/**
 * An open connection keeps the object awake. This is less than the 10 s for which an idle one stays in memory anyway.
 */
const IDLE_MS = 5000;

export class SinkReceiver implements Receiver {
  readonly #table: TableDefinition;
  readonly #parts: SinkParts;
  readonly #stored: StoredDocument<SinkProgress>;
  readonly #secrets: Secrets;
  #sink: SinkSpec | undefined;
  #connection: Connection | null = null;
  /** Cancels the time-out of a write, or the closing of an idle connection. */
  #cancelTimer: () => void = () => {};

  constructor(table: TableDefinition, parts: SinkParts) {
    this.#table = table;
    this.#parts = parts;
    this.#stored = storedDocument(parts.store, "sink");
    this.#secrets = new Secrets(parts.platform.binding);
  }

  /** A sink is subscribed while the log is empty, so it is never sent a snapshot. */
  async receive(push: Push): Promise<Ack> {
    const { log } = this.#parts.relation;
    // After a restart the channel's offset may be old. Only what has been sent is ever trimmed, so that can be skipped.
    if (push.from.segmentNumber < log.start) {
      return {
        status: "running",
        offset: { segmentNumber: log.start, rowOffset: log.rowOffsetAt(log.start) },
        leaf: true,
      };
    }
    try {
      this.#sink ??= sinkOf(this.#table);
      await this.#sendBatch(this.#sink, push);
    } catch (error) {
      this.close();
      const message = messageOf(this.#secrets.redact(error instanceof Error ? error.message : String(error)));
      const retryAt = error instanceof RetryAfterError ? error.retryAt : undefined;
      return { status: "failed", offset: null, error: message, retryAt };
    }
    const { sent } = this.#progress;
    const offset = push.batches.findLast((batch) => batch.to.rowOffset <= sent)?.to ?? push.from;
    return { status: "running", offset, leaf: true };
  }

  async drain(): Promise<boolean> {
    return true;
  }

  close(): void {
    this.#cancelTimer();
    this.#connection?.close();
    this.#connection = null;
  }

  get #progress(): SinkProgress {
    return this.#stored.get() ?? { sent: 0, until: null };
  }

  async #sendBatch(sink: SinkSpec, push: Push): Promise<void> {
    const { committer } = this.#parts;
    const { sent, until } = this.#progress;
    if ((push.batches.at(-1)?.to.rowOffset ?? 0) <= sent) return;
    const batch = cutBatch(sink, until === null ? push.batches : this.#logFrom(push), sent, until);
    if (batch.changes.length > 0) {
      // The range is the webhook's Idempotency-Key, so it is committed first. No request leaves before that is durable.
      if (sink.kind === "http" && until === null) committer.commit(() => this.#stored.set({ sent, until: batch.to }));
      await this.#write(sink, batch);
    }
    committer.commit(() => {
      this.#stored.set({ sent: batch.to, until: null });
      this.#recordRefused(sink, batch.refused);
    });
  }

  /** A push that follows a failure is short, and may not reach the end of the batch that must be repeated. */
  *#logFrom(push: Push): Generator<RecordBatch> {
    let { batches } = push;
    while (batches.length > 0) {
      yield* batches;
      batches = this.#parts.reader.read(batches[batches.length - 1].to);
    }
  }

  async #write(sink: SinkSpec, batch: SinkBatch): Promise<void> {
    const { platform, relation } = this.#parts;
    const { clock } = platform;
    this.#cancelTimer();
    this.#connection ??= await connectionTo(sink, { writer: relation.id, platform, secrets: this.#secrets });
    if (relation.closed) throw new Error("The query was dropped.");
    const { promise: timedOut, reject } = Promise.withResolvers<never>();
    const giveUp = (): void => reject(new Error(`There was no answer within ${sink.timeout / 1000} s.`));
    this.#cancelTimer = clock.setTimer(sink.timeout, giveUp);
    await Promise.race([this.#connection.write(batch), timedOut]);
    this.#cancelTimer();
    if (sink.kind !== "http") this.#cancelTimer = clock.setTimer(IDLE_MS, () => this.close());
  }

  #recordRefused({ columns }: SinkSpec, refused: readonly RefusedRow[]): void {
    if (refused.length === 0) return;
    const { platform, relation } = this.#parts;
    const write = rowWriter(columns);
    const now = platform.clock.now();
    for (const { row, message } of refused) relation.errors.add(errorRecord(message, { json: write(row) }, now));
  }
}

/** The clients are large, so they are not evaluated until a sink needs them. */
async function connectionTo(sink: SinkSpec, context: ConnectionContext): Promise<Connection> {
  switch (sink.kind) {
    case "http":
      return new Webhook(sink, context);
    case "jdbc":
      return new (await import("./postgres.ts")).Postgres(sink, context);
    case "kafka":
      return new (await import("./kafka.ts")).KafkaTopic(sink, context);
  }
}
