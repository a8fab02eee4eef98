// GET /stream. A subscriber is a place in the log, and makes a frame only when its client has taken the last one.
// A slow client therefore costs no memory: it falls behind, and is reset if the log is trimmed past it.

import { FIRST_PLACE, isKept, type Place } from "../relation/snapshot.ts";
import type { StreamRequest } from "../rpc/read-request.ts";
import { type Cursor, checkMode, keptCursor, readCursor, watermarkAt, writeCursor } from "./changes.ts";
import { COMMENT, type Frames, frame } from "./frames.ts";
import { answer } from "./responses.ts";
import { columnsJson, type Source } from "./source.ts";
import type { Audience, Listener } from "./subscribers.ts";

/** A client that takes nothing for this many of the audience's ticks gives up its seat. It can resume. */
const STALLED_TICKS = 12;

export const RUNNING = statusJson("running", null);
const DELETED = statusJson("deleted", null);

/** Backfilling is running, as far as a subscriber is concerned. */
export function statusJson(status: string, error: string | null): string {
  return JSON.stringify({ status: status === "backfilling" ? "running" : status, error });
}

/** What the subscribers of a relation share. */
export interface Channel extends Source {
  readonly audience: Audience;
  readonly frames: Frames;
  /** The data of a `status` event. */
  readonly status: string;
}

export function readStream(channel: Channel, request: StreamRequest): Response {
  checkMode(channel, request.mode);
  const cursor = request.cursor === undefined ? null : readCursor(channel, request.cursor);
  const response = answer(new Subscriber(channel, request, cursor).body, "text/event-stream");
  // Compression and proxy buffers would hold frames back.
  response.headers.set("Cache-Control", "no-store, no-transform");
  response.headers.set("X-Accel-Buffering", "no");
  return response;
}

class Subscriber implements Listener {
  readonly body: ReadableStream<Uint8Array>;
  readonly #channel: Channel;
  readonly #request: StreamRequest;
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  /** Where the changes go on, or null if it must be reset. */
  #cursor: Cursor | null;
  /** Where the snapshot goes on, if it is not over. */
  #place: Place | null = null;
  /** `ready` is due at this offset. Null once it was sent. */
  #readyAt: number | null;
  #watermark: string | null = null;
  #status = RUNNING;
  #commentDue = false;
  #idleTicks = 0;
  #ended = false;
  /** Set while the client is waiting for a frame and there is none. */
  #resume: (() => void) | null = null;

  constructor(channel: Channel, request: StreamRequest, cursor: Cursor | null) {
    this.#channel = channel;
    this.#request = request;
    this.#cursor = cursor;
    this.#readyAt = channel.log.rows;
    channel.audience.join(this);
    this.body = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.#controller = controller;
        },
        pull: (controller) => this.#pull(controller),
        cancel: () => this.#end(),
      },
      { highWaterMark: 0 },
    );
  }

  wake(): void {
    this.#resume?.();
    this.#resume = null;
  }

  tick(): void {
    if (this.#resume !== null) {
      this.#commentDue = true;
      this.wake();
    } else if (++this.#idleTicks >= STALLED_TICKS) {
      this.#end();
      this.#controller?.close();
    }
  }

  #end(): void {
    this.#ended = true;
    this.#channel.audience.leave(this);
    this.wake();
  }

  async #pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    try {
      while (!this.#ended) {
        this.#idleTicks = 0;
        if (this.#channel.closed) {
          this.#end();
          controller.enqueue(frame("status", DELETED));
          controller.close();
          return;
        }
        const bytes = this.#nextFrame();
        if (bytes === undefined) await new Promise<void>((resolve) => (this.#resume = resolve));
        else {
          await this.#channel.durable();
          if (bytes === null || this.#ended) continue;
          controller.enqueue(bytes);
          return;
        }
      }
    } catch (error) {
      this.#end();
      throw error;
    }
  }

  /** Null if it moved on with nothing to show, and undefined if it must wait. */
  #nextFrame(): Uint8Array | null | undefined {
    const channel = this.#channel;
    const { log, frames } = channel;
    if (this.#cursor !== null && this.#place !== null) {
      if (!isKept(channel, this.#cursor.index, this.#place)) return this.#reset();
      const { bytes, next } = frames.snapshot(this.#cursor.index, this.#place, this.#request);
      this.#place = next;
      return bytes;
    }
    let cursor = this.#cursor && keptCursor(channel, this.#cursor);
    if (cursor === null) return this.#reset();
    if (cursor.offset === log.rows) cursor = { index: log.end, offset: log.rows };
    this.#cursor = cursor;

    const news = this.#news(cursor);
    if (news !== null) return news;
    if (cursor.offset < log.rows) {
      const { bytes, next } = frames.changes(cursor, this.#request);
      this.#cursor = next;
      return bytes;
    }
    if (!this.#commentDue) return undefined;
    this.#commentDue = false;
    return COMMENT;
  }

  /** A `ready`, `watermark` or `status` frame, if one is due. */
  #news(cursor: Cursor): Uint8Array | null {
    const channel = this.#channel;
    if (this.#readyAt !== null && cursor.offset < this.#readyAt) return null;
    const watermark = watermarkAt(channel, cursor);
    const becomesReady = this.#readyAt !== null;
    if (becomesReady || watermark !== this.#watermark) {
      this.#readyAt = null;
      this.#watermark = watermark;
      const data = JSON.stringify({ watermark });
      return becomesReady ? frame("ready", data, writeCursor(channel, cursor)) : frame("watermark", data);
    }
    if (channel.status === this.#status) return null;
    this.#status = channel.status;
    return frame("status", channel.status);
  }

  #reset(): Uint8Array {
    const { schema, log } = this.#channel;
    this.#cursor = { index: log.end, offset: log.rows };
    this.#place = FIRST_PLACE;
    this.#readyAt = log.rows;
    const key = schema.key?.map((column) => schema.columns[column].name) ?? null;
    return frame("reset", `{"columns":${columnsJson(schema)},"key":${JSON.stringify(key)}}`);
  }
}
