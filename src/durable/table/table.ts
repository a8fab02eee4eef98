// A table. Rows come from requests, from queries that write to it, or from datagen, and all take one way: an `Intake`
// checks them, and an `Appender` logs them in a commit.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { LIMITS } from "../../engine/core/limits.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import { FINAL_WATERMARK, INSERT, NO_WATERMARK, Segment } from "../../engine/core/segment/segment.ts";
import { millisOf } from "../../engine/core/types/calendar.ts";
import type { Exact, Row } from "../../engine/core/types/value.ts";
import { EventDecoder, readValue } from "../../engine/formats/input.ts";
import { formatWatermark, rowWriter } from "../../engine/formats/output.ts";
import { tableOptions } from "../../engine/plan/options.ts";
import { RowCompleter } from "../../engine/runtime/row-completer.ts";
import { type Ack, newParts, type Offset, type Push } from "../rpc/delivery.ts";
import type { Command, Once, TableReport } from "../rpc/peers.ts";
import { refusal } from "../rpc/refusal.ts";
import type { IngestAnswer, IngestRequest, WatermarkAnswer } from "../rpc/worker-calls.ts";
import { Feed } from "../task/committer.ts";
import { dropped, type Home, type Resident } from "../task/lifecycle.ts";
import { Appender, type AppenderSettings } from "./appender.ts";
import { type Body, readBody } from "./body.ts";
import { CommitQueue } from "./commit-queue.ts";
import { GENERATED_RETENTION_MS, Generator } from "./datagen-source.ts";
import { type Receipt, Receipts } from "./idempotency.ts";
import { type Activity, applySilence, nextSilence, type SilenceOptions } from "./idleness.ts";
import { Intake } from "./ingest-batch.ts";
import { Copies } from "./retraction-index.ts";

interface Progress {
  readonly rowsIn: number;
  readonly last: Activity;
}

const OPS = { "+I": 0, "-U": 1, "+U": 2, "-D": 3 } as const;

export class Table implements Resident {
  readonly feed: Feed;
  readonly #table: TableDefinition;
  readonly #silence: SilenceOptions;
  readonly #appending: AppenderSettings;
  readonly #receipts: Receipts;
  readonly #queue: CommitQueue<Appender>;
  readonly #generator: Generator | null;
  #uploads = 0;

  constructor(home: Home, table: TableDefinition) {
    const options = tableOptions(table.options);
    this.#table = table;
    this.#silence = options;
    this.#generator = options.connector === "datagen" ? new Generator(table, home.id) : null;
    this.feed = new Feed(home, {
      schema: table,
      retention: options.retention ?? (this.#generator?.isBounded === false ? GENERATED_RETENTION_MS : null),
      keepsAll: table.changelogMode === "append" || (table.key !== null && table.watermark !== null),
      history: true,
      isLoaded: () => true,
      nextTick: () => Math.min(this.#nextSilence(), this.#nextGeneration()),
    });
    const completer = new RowCompleter(table, home.platform.random);
    this.#appending = {
      table,
      completer,
      batchBytes: home.platform.tuning.batchBytes,
      relation: this.feed.relation,
      copies: Copies.of(table, home.store.state),
    };
    this.#receipts = new Receipts(home.store.state);
    this.#queue = new CommitQueue(home.platform, (work) => this.#commit(work));
  }

  start(): void {
    this.feed.commit(() => this.feed.store.set("progress", this.#progress));
  }

  async ingest(request: IngestRequest, body: Body): Promise<IngestAnswer> {
    if (this.#generator) {
      throw refusal(400, "generated_table", `\`${this.#table.name}\` generates its own rows, and takes no events.`);
    }
    const upload = body instanceof Uint8Array ? 0 : 1;
    if (this.#uploads + upload > LIMITS.uploads) {
      const detail = `The table is already reading ${LIMITS.uploads} large bodies. Retry when one has ended.`;
      throw refusal(429, "overloaded", detail, { retryAfter: 5 });
    }
    this.#uploads += upload;
    const receipt = await this.#ingest(request, body).finally(() => {
      this.#uploads -= upload;
    });
    return { ...receipt, pending: await this.#isPending(request.wait) };
  }

  async insert(segment: string, once: Once | null): Promise<IngestAnswer> {
    const digest = once ? shortHex(sha256(new TextEncoder().encode(once.statement))) : "";
    const receipt =
      (once && this.#receipts.find(once.key, digest, this.#now)) ??
      this.#commit((appender) => {
        const taken = this.#takeSegment(appender, segment, false);
        if (once) this.#receipts.add(once.key, digest, taken, this.#now);
        return taken;
      });
    return { ...receipt, pending: await this.#isPending(true) };
  }

  async advance(to: string | number, wait: boolean): Promise<WatermarkAnswer> {
    const { name, watermarkType } = this.#table;
    if (watermarkType === null) {
      throw refusal(400, "no_watermark", `\`${name}\` has no event time. Create it with a WATERMARK FOR clause.`);
    }
    const read = readValue(watermarkType, to, this.#table);
    if ("error" in read || read.value === null) {
      throw refusal(400, "invalid_request", `\`to\` must be a timestamp. ${"error" in read ? read.error : ""}`.trim());
    }
    const watermark = await this.#queue.submit(0, (appender) => {
      // A timestamp's value is an Exact.
      appender.advance(millisOf(read.value as Exact, watermarkType.precision));
      appender.setIdle(false);
      this.#noteActivity(appender, 0);
      return formatWatermark(appender.watermark, watermarkType);
    });
    return { watermark, pending: await this.#isPending(wait) };
  }

  /** From a query that writes here. Its offset is committed with its rows, which makes them count once. */
  async receive(push: Push): Promise<Ack> {
    const { store, outbox } = this.feed;
    const name = `writer/${push.sender}`;
    const writer = store.get<{ offset: Offset | null }>(name);
    if (writer === undefined) return { status: "gone" };
    const parts = newParts(push, writer.offset);
    const offset = parts.at(-1)?.to ?? writer.offset ?? push.from;
    if (offset !== writer.offset) {
      this.#commit((appender) => {
        for (const part of parts) this.#takeSegment(appender, part.segment, true);
        store.set(name, { offset });
      });
    }
    return { status: "running", offset, leaf: outbox.links.length === 0 };
  }

  obey(command: Command): void {
    if (command.kind !== "addWriter" && command.kind !== "removeWriter") return;
    const { store } = this.feed;
    const name = `writer/${command.writer}`;
    this.feed.commit(() =>
      store.set(name, command.kind === "addWriter" ? (store.get(name) ?? { offset: null }) : undefined),
    );
  }

  tick(): void {
    const now = this.feed.clock.now();
    if (this.#nextGeneration() <= now) this.#commit((appender) => this.#generate(appender, now));
    if (this.#nextSilence() <= now)
      this.#commit((appender) => applySilence(this.#silence, this.#progress.last, now, appender));
  }

  report(): TableReport {
    const { rowsWritten, bytes } = this.feed.store;
    return { ...this.feed.report(), metrics: { rowsIn: this.#progress.rowsIn, rowsWritten, bytes } };
  }

  get #progress(): Progress {
    return (
      this.feed.store.get("progress") ?? { rowsIn: 0, last: { at: this.feed.clock.now(), watermark: NO_WATERMARK } }
    );
  }

  /** The clock, held from going back. */
  get #now(): number {
    return Math.max(this.feed.clock.now(), this.#progress.last.at);
  }

  async #ingest(request: IngestRequest, body: Body): Promise<Receipt> {
    const key = request.idempotencyKey;
    const hash = key === null ? null : sha256.create();
    const began = this.#now;
    const intake = this.#newIntake();
    try {
      const decoder = new EventDecoder(this.#table, request, {
        row: (row, op, record, text) => intake.add(row, OPS[op], record, text),
        bad: (bad) => intake.reject(bad),
      });
      intake.skipsBadRows = request.skipBadRows || decoder.skipBadRows;
      const isRepeat = key !== null && this.#receipts.has(key, began);
      await readBody(body, request.gzip, (chunk) => {
        if (this.feed.closed) throw dropped();
        hash?.update(chunk);
        if (!isRepeat) decoder.push(chunk);
      });
      if (this.feed.closed) throw dropped();
      if (!isRepeat) decoder.end();
      intake.check();
      const digest = hash ? shortHex(hash.digest()) : "";
      if (isRepeat) return this.#repeat(key, digest, began);
      return await this.#queue.submit(intake.bytes, (appender) => {
        // The same request may have been sent twice at once.
        const first = key === null ? null : this.#receipts.find(key, digest, began);
        if (first) return first;
        const { ignoredFields } = decoder;
        const receipt = { ...this.#take(appender, intake, false), ...(ignoredFields.length > 0 && { ignoredFields }) };
        if (key !== null) this.#receipts.add(key, digest, receipt, this.#now);
        return receipt;
      });
    } finally {
      if (!this.feed.closed) intake.discard();
    }
  }

  #repeat(key: string, digest: string, began: number): Receipt {
    const receipt = this.#receipts.find(key, digest, began);
    if (receipt) return receipt;
    throw refusal(
      503,
      "unavailable",
      "The Idempotency-Key expired while its body was read. A retry will add the rows again.",
    );
  }

  /** The segment holds the physical columns. A query cannot be refused, so its bad rows are skipped and noted. */
  #takeSegment(appender: Appender, segment: string, fromQuery: boolean): Receipt {
    const { columns } = this.#table;
    const physical = columns.filter((column) => column.source === "physical");
    const places = columns.map((column) => (column.source === "physical" ? physical.indexOf(column) : -1));
    const write = rowWriter(physical, { numbers: "number" });
    const intake = this.#newIntake(false);
    intake.skipsBadRows = fromQuery;
    const { rows, ops } = new Segment(segment).changes();
    for (const [i, given] of rows.entries()) {
      const row: Row = places.map((place) => (place < 0 ? null : given[place]));
      intake.add(row, ops?.[i] ?? INSERT, i + 1, () => write(given));
    }
    intake.check();
    return this.#take(appender, intake, fromQuery);
  }

  #generate(appender: Appender, now: number): void {
    const write = rowWriter(this.#table.columns, { numbers: "number" });
    const intake = this.#newIntake(false);
    intake.skipsBadRows = true;
    const ended = this.#generator?.generate(this.feed, now, (row, i) =>
      intake.add(row, INSERT, i + 1, () => write(row)),
    );
    this.#take(appender, intake, false);
    if (ended) appender.advance(FINAL_WATERMARK);
  }

  #take(appender: Appender, intake: Intake, ownRowsOnly: boolean): Receipt {
    const counts = appender.take(intake, ownRowsOnly);
    if (counts.accepted > 0) this.#noteActivity(appender, counts.accepted);
    return { ...counts, watermark: formatWatermark(appender.watermark, this.#table.watermarkType) };
  }

  #noteActivity({ watermark }: Appender, rows: number): void {
    const progress: Progress = { rowsIn: this.#progress.rowsIn + rows, last: { at: this.#now, watermark } };
    this.feed.store.set("progress", progress);
  }

  #newIntake(mayStage = true): Intake {
    return new Intake({ ...this.#appending, now: this.#now, stage: mayStage ? () => this.feed.store.spill() : null });
  }

  #commit<T>(work: (appender: Appender) => T): T {
    return this.feed.commit(() => {
      const appender = new Appender(this.#appending, this.#now);
      const result = work(appender);
      appender.flush();
      return result;
    });
  }

  async #isPending(wait: boolean): Promise<boolean> {
    return wait && !this.feed.closed && !(await this.feed.outbox.drain(LIMITS.waitSeconds * 1000));
  }

  #nextSilence(): number {
    return nextSilence(this.#silence, this.#progress.last, this.feed.relation.log);
  }

  #nextGeneration(): number {
    return this.#generator?.nextTick(this.feed) ?? Number.POSITIVE_INFINITY;
  }
}

function shortHex(digest: Uint8Array): string {
  return bytesToHex(digest.subarray(0, 16));
}
