// Where an event is acknowledged. A request's body is decoded and checked as it arrives. One commit then takes all of
// its rows together with its idempotency record, and the answer leaves the object only once that commit is durable.

import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { LIMITS } from "../../engine/core/limits.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import { DELETE, INSERT, UPDATE_AFTER, UPDATE_BEFORE } from "../../engine/core/segment/segment.ts";
import { millisOf } from "../../engine/core/types/calendar.ts";
import type { Exact } from "../../engine/core/types/value.ts";
import { EventDecoder, readValue } from "../../engine/formats/input.ts";
import { formatWatermark } from "../../engine/formats/output.ts";
import type { Relation } from "../relation/relation.ts";
import type { IdempotencyKey } from "../rpc/commands.ts";
import { noSuchRelation, refusal } from "../rpc/refusal.ts";
import type { IngestRequest } from "../rpc/worker-calls.ts";
import type { TaskContext } from "../task/task.ts";
import type { Appender } from "./appender.ts";
import type { RequestBody } from "./body.ts";
import { readBody } from "./body.ts";
import { CommitQueue } from "./commit-queue.ts";
import type { IngestResult } from "./idempotency.ts";
import { IdempotencyRecords } from "./idempotency.ts";
import type { TableWriter } from "./writer.ts";

const ROW_KINDS = { "+I": INSERT, "-U": UPDATE_BEFORE, "+U": UPDATE_AFTER, "-D": DELETE } as const;

export class Ingest {
  readonly #table: TableDefinition;
  readonly #relation: Relation;
  readonly #writer: TableWriter;
  readonly #records: IdempotencyRecords;
  readonly #queue: CommitQueue<Appender>;
  /** The bodies that are being read as streams. */
  #uploads = 0;

  constructor(table: TableDefinition, { platform, store }: TaskContext, relation: Relation, writer: TableWriter) {
    this.#table = table;
    this.#relation = relation;
    this.#writer = writer;
    this.#records = new IdempotencyRecords(store.state);
    this.#queue = new CommitQueue(platform, (work) => writer.commit(work));
  }

  /** POST /events */
  async events(request: IngestRequest, body: RequestBody): Promise<IngestResult> {
    if (body instanceof Uint8Array) return this.#readAndCommit(request, body);
    if (this.#uploads >= LIMITS.uploads) {
      const detail = `The table is already reading ${LIMITS.uploads} large bodies. Retry when one has ended.`;
      throw refusal(429, "overloaded", detail, { retryAfter: 5 });
    }
    this.#uploads++;
    try {
      return await this.#readAndCommit(request, body);
    } finally {
      this.#uploads--;
    }
  }

  /** INSERT INTO ... VALUES */
  values(segment: string, idempotency: IdempotencyKey | null): IngestResult {
    const writer = this.#writer;
    const digest = idempotency ? shortHex(sha256(new TextEncoder().encode(idempotency.statement))) : "";
    const firstAnswer = idempotency && this.#records.find(idempotency.key, digest, writer.now);
    if (firstAnswer) return firstAnswer;
    return writer.commit((appender) => {
      const result = writer.appendSegment(appender, segment, "values");
      if (idempotency) this.#records.add(idempotency.key, digest, result, writer.now);
      return result;
    });
  }

  /** POST /watermark. Gives the watermark afterwards, which never moves back. */
  watermark(to: string | number): Promise<string | null> {
    const { name, watermarkType } = this.#table;
    if (watermarkType === null) {
      throw refusal(400, "no_watermark", `\`${name}\` has no event time. Create it with a WATERMARK FOR clause.`);
    }
    const read = readValue(watermarkType, to, this.#table);
    if ("error" in read || read.value === null) {
      throw refusal(400, "invalid_request", `\`to\` must be a timestamp. ${"error" in read ? read.error : ""}`.trim());
    }
    // A timestamp's value is an Exact.
    const millis = millisOf(read.value as Exact, watermarkType.precision);
    return this.#queue.submit(0, (appender) => {
      appender.advance(millis);
      appender.setIdle(false);
      this.#writer.recordActivity(appender, 0);
      return formatWatermark(appender.watermark, watermarkType);
    });
  }

  async #readAndCommit(request: IngestRequest, body: RequestBody): Promise<IngestResult> {
    const key = request.idempotencyKey;
    const began = this.#writer.now;
    const batch = this.#writer.newBatch("request");
    try {
      const decoder = new EventDecoder(this.#table, request, {
        row: (row, op, record, text) => batch.add(row, ROW_KINDS[op], record, text),
        bad: (bad) => batch.reject(bad),
      });
      batch.skipsBadRows = request.skipBadRows || decoder.skipBadRows;
      // The body of a repeat is only hashed, to compare it with the first.
      const isRepeat = key !== null && this.#records.has(key, began);
      const digest = await this.#read(request, body, isRepeat ? null : decoder);
      if (isRepeat) return this.#firstAnswer(key, digest, began);
      batch.check();

      return await this.#queue.submit(batch.bytes, (appender) => {
        // The same request may have been sent twice at once, and the other copy may have committed meanwhile.
        const firstAnswer = key === null ? null : this.#records.find(key, digest, began);
        if (firstAnswer) return firstAnswer;
        const { ignoredFields } = decoder;
        const result = { ...this.#writer.append(appender, batch), ...(ignoredFields.length > 0 && { ignoredFields }) };
        if (key !== null) this.#records.add(key, digest, result, this.#writer.now);
        return result;
      });
    } finally {
      if (!this.#relation.closed) batch.discard();
    }
  }

  /** Passes the body to the decoder. Gives its digest, or "" for a request with no idempotency key. */
  async #read(request: IngestRequest, body: RequestBody, decoder: EventDecoder | null): Promise<string> {
    const hash = request.idempotencyKey === null ? null : sha256.create();
    await readBody(body, request.gzip, (chunk) => {
      if (this.#relation.closed) throw noSuchRelation();
      hash?.update(chunk);
      decoder?.push(chunk);
    });
    if (this.#relation.closed) throw noSuchRelation();
    decoder?.end();
    return hash ? shortHex(hash.digest()) : "";
  }

  #firstAnswer(key: string, digest: string, began: number): IngestResult {
    const answer = this.#records.find(key, digest, began);
    if (answer) return answer;
    const detail = "The Idempotency-Key expired while its body was read. A retry will add the rows again.";
    throw refusal(503, "unavailable", detail);
  }
}

function shortHex(digest: Uint8Array): string {
  return bytesToHex(digest.subarray(0, 16));
}
