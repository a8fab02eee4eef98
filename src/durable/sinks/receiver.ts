// A sink as a receiver of its query's log. It lives in the query's object, and stores there how many rows the other
// side holds. Each call sends one batch, so the link's back-off starts anew after every success.
import { type SinkSpec, sinkOf } from "../../engine/connectors/sink.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import { rowWriter } from "../../engine/formats/output.ts";
import type { Platform } from "../platform/platform.ts";
import type { Ack, Part, Push, Receiver } from "../rpc/delivery.ts";
import { messageOf } from "../rpc/refusal.ts";
import type { Feed } from "../task/committer.ts";
import { type Cut, cutBatch } from "./batches.ts";
import { type Connection, Postponed, type Surroundings } from "./connection.ts";
import { Secrets } from "./secrets.ts";
import { Webhook } from "./webhook.ts";

/** Part of the stored form. Both count rows of the log. */
interface Progress {
  readonly sent: number;
  /** Where the webhook's batch ends that may have arrived without our hearing of it. A retry must be that same batch. */
  readonly until: number | null;
}

/** An open connection keeps the object awake. This is less than the 10 s for which an idle one stays in memory anyway. */
const IDLE_MS = 5000;

export class SinkReceiver implements Receiver {
  readonly #feed: Feed;
  readonly #platform: Platform;
  readonly #table: TableDefinition;
  readonly #secrets: Secrets;
  #sink: SinkSpec | undefined;
  #connection: Connection | null = null;
  #cancelTimer: () => void = () => {};

  constructor(feed: Feed, platform: Platform, table: TableDefinition) {
    this.#feed = feed;
    this.#platform = platform;
    this.#table = table;
    this.#secrets = new Secrets(platform.binding);
  }

  /** A sink is subscribed while the log is empty, so its parts are never a snapshot's. */
  async receive(push: Push): Promise<Ack> {
    const { log } = this.#feed.relation;
    // After a restart the link's offset may be old. The log gives up only what has been sent.
    if (push.from.position < log.start) {
      return { status: "running", offset: { position: log.start, rows: log.offsetAt(log.start) }, leaf: true };
    }
    try {
      this.#sink ??= sinkOf(this.#table);
      await this.#sendBatch(this.#sink, push);
    } catch (error) {
      this.close();
      const message = messageOf(this.#secrets.redact(error instanceof Error ? error.message : String(error)));
      const retryAt = error instanceof Postponed ? error.retryAt : undefined;
      return { status: "failed", offset: null, error: message, retryAt };
    }
    const { sent } = this.#progress;
    const offset = push.parts.findLast((part) => part.to.rows <= sent)?.to ?? push.from;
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

  get #progress(): Progress {
    return this.#feed.store.get<Progress>("sink") ?? { sent: 0, until: null };
  }

  async #sendBatch(sink: SinkSpec, push: Push): Promise<void> {
    const feed = this.#feed;
    const { sent, until } = this.#progress;
    if ((push.parts.at(-1)?.to.rows ?? 0) <= sent) return;
    const batch = cutBatch(sink, until === null ? push.parts : this.#partsFrom(push), sent, until);
    if (batch.changes.length > 0) {
      // No request leaves the object before this is durable.
      if (sink.kind === "http" && until === null) feed.commit(() => this.#save({ sent, until: batch.to }));
      await this.#write(sink, batch);
    }
    feed.commit(() => {
      this.#save({ sent: batch.to, until: null });
      this.#note(sink, batch.refused);
    });
  }

  /** A push that follows a failure is short, and may not reach the end of the batch that must be repeated. */
  *#partsFrom({ parts }: Push): Generator<Part> {
    for (let some = parts; some.length > 0; some = this.#feed.read(some[some.length - 1].to, false)) yield* some;
  }

  async #write(sink: SinkSpec, batch: Cut): Promise<void> {
    const { clock } = this.#platform;
    this.#cancelTimer();
    this.#connection ??= await connectionTo(sink, {
      writer: this.#feed.id,
      platform: this.#platform,
      secrets: this.#secrets,
    });
    if (this.#feed.closed) throw new Error("The query was dropped.");
    const { promise: timedOut, reject } = Promise.withResolvers<never>();
    const late = (): void => reject(new Error(`There was no answer within ${sink.timeout / 1000} s.`));
    this.#cancelTimer = clock.setTimer(sink.timeout, late);
    await Promise.race([this.#connection.write(batch), timedOut]);
    this.#cancelTimer();
    if (sink.kind !== "http") this.#cancelTimer = clock.setTimer(IDLE_MS, () => this.close());
  }

  #save(progress: Progress): void {
    this.#feed.store.set("sink", progress);
  }

  #note({ columns }: SinkSpec, refused: Cut["refused"]): void {
    if (refused.length === 0) return;
    const [write, time] = [rowWriter(columns), new Date(this.#platform.clock.now()).toISOString()];
    for (const { row, message } of refused) {
      this.#feed.relation.errors.add(`{"message":${JSON.stringify(message)},"row":${write(row)},"time":"${time}"}`);
    }
  }
}

/** The clients are large, so they are not evaluated until a sink needs them. */
async function connectionTo(sink: SinkSpec, surroundings: Surroundings): Promise<Connection> {
  switch (sink.kind) {
    case "http":
      return new Webhook(sink, surroundings);
    case "jdbc":
      return new (await import("./postgres.ts")).Postgres(sink, surroundings);
    case "kafka":
      return new (await import("./kafka.ts")).KafkaTopic(sink, surroundings);
  }
}
