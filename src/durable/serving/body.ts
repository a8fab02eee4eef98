// The body of a long answer, which is made only as fast as its client reads. The runtime holds each *chunk* that it is
// handed until the client has taken it, which may be never. So the more bytes are in flight, the smaller the chunks.

import type { Relation } from "../relation/relation.ts";
import { Part } from "./part.ts";
import type { ReadPacer } from "./read-pacer.ts";
import { droppedWhileRead } from "./responses.ts";

/** A reader gets this much at a time even when stalled ones have used up all room. */
const MIN_CHUNK_BYTES = 8 * 1024;

/** A part or a few bytes to send, a promise to wait for before asking again, or null at the end. */
export type BodyStep = Part | Uint8Array | Promise<void> | null;

export interface BodySource {
  /** If it throws, the stream breaks. */
  next(): BodyStep;
  /** The client has asked for more. */
  onRead?(): void;
  /** Called once, however the body ends. */
  onEnd?(): void;
  /** What to send before the stream breaks. */
  failureNotice?(error: unknown): Uint8Array;
}

export class StreamedBody {
  readonly stream: ReadableStream<Uint8Array>;
  readonly #relation: Relation;
  readonly #pacer: ReadPacer;
  readonly #source: BodySource;
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  /** The part that is being sent, and how many of its bytes have been. */
  #part: Part | null = null;
  #sent = 0;
  #bytesInFlight = 0;
  #isAwaited = false;
  #hasEnded = false;

  constructor(relation: Relation, pacer: ReadPacer, source: BodySource, first: Part | null = null) {
    this.#relation = relation;
    this.#pacer = pacer;
    this.#source = source;
    this.#setPart(first);
    this.stream = new ReadableStream<Uint8Array>(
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

  /** Whether the client has taken all that was sent, and waits for more. */
  get isAwaited(): boolean {
    return this.#isAwaited;
  }

  close(): void {
    if (this.#hasEnded) return;
    this.#end();
    this.#controller?.close();
  }

  fail(error: unknown): void {
    if (this.#hasEnded) return;
    this.#end();
    const notice = this.#source.failureNotice?.(error);
    if (notice !== undefined) this.#controller?.enqueue(notice);
    this.#controller?.error(error);
  }

  async #pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    this.#setInFlight(0);
    this.#isAwaited = true;
    try {
      this.#source.onRead?.();
      while (!this.#hasEnded) {
        const step = this.#part === null ? this.#source.next() : this.#nextChunk(this.#part);
        if (step === null) this.close();
        else if (step instanceof Part) this.#setPart(step);
        else if (step instanceof Uint8Array) return await this.#send(controller, step);
        else await step;
      }
    } catch (error) {
      this.fail(error);
    }
  }

  async #send(controller: ReadableStreamDefaultController<Uint8Array>, chunk: Uint8Array): Promise<void> {
    this.#setInFlight(chunk.length);
    await this.#relation.durable();
    this.#isAwaited = false;
    if (!this.#hasEnded) controller.enqueue(chunk);
  }

  #nextChunk(part: Part): Uint8Array | Promise<void> {
    if (this.#relation.closed) throw droppedWhileRead();
    const cached = part.cachedBytes();
    if (cached === undefined && this.#pacer.mustPause) return this.#pacer.pause();
    const bytes = cached ?? part.renderAgain();
    if (bytes === null) return Promise.resolve();
    const start = this.#sent;
    this.#sent += Math.max(MIN_CHUNK_BYTES, Math.floor(this.#relation.cache.roomInFlight / 2));
    // A chunk is a copy, since a view would keep all the bytes in memory.
    const chunk = start === 0 && this.#sent >= part.length ? bytes : bytes.slice(start, this.#sent);
    if (this.#sent >= part.length) this.#setPart(null);
    return chunk;
  }

  #setPart(part: Part | null): void {
    part?.hold();
    this.#part?.release();
    this.#part = part;
    this.#sent = 0;
  }

  #setInFlight(bytes: number): void {
    this.#relation.cache.bytesInFlight += bytes - this.#bytesInFlight;
    this.#bytesInFlight = bytes;
  }

  #end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#setPart(null);
    this.#setInFlight(0);
    this.#source.onEnd?.();
  }
}
