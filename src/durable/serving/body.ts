// The body of a long answer, which is made only as fast as its client reads. The runtime holds each *chunk* that it is
// handed until the client has taken it, which may be never. So the more bytes are in flight, the smaller the chunks.

import type { ServingContext } from "./context.ts";
import type { PartLease } from "./leases.ts";
import { Part } from "./part.ts";
import { droppedWhileRead } from "./responses.ts";

/** A chunk takes at most this share of the room that is left. */
const CHUNK_SHARE = 0.25;
/** A reader gets this much at a time even when stalled ones have used up all room. */
const MIN_CHUNK_BYTES = 16 * 1024;
/** How long a failure notice has to reach the client before the stream breaks. */
const NOTICE_MS = 1000;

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
  readonly #context: ServingContext;
  readonly #source: BodySource;
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  /** The part that is being sent, and how many of its bytes have been. */
  #part: Part | null = null;
  #sent = 0;
  #lease: PartLease | null = null;
  #bytesInFlight = 0;
  #isAwaited = false;
  #hasEnded = false;

  constructor(context: ServingContext, source: BodySource, first: Part | null = null) {
    this.#context = context;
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

  /** Breaks the stream, which discards what the client has yet to take. */
  fail(error: unknown): void {
    if (this.#hasEnded) return;
    this.#end();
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
      const notice = this.#hasEnded ? undefined : this.#source.failureNotice?.(error);
      if (notice !== undefined) {
        controller.enqueue(notice);
        await new Promise<void>((resolve) => this.#context.clock.setTimer(NOTICE_MS, resolve));
      }
      this.fail(error);
    }
  }

  async #send(controller: ReadableStreamDefaultController<Uint8Array>, chunk: Uint8Array): Promise<void> {
    this.#setInFlight(chunk.length);
    await this.#context.relation.durable();
    this.#isAwaited = false;
    if (!this.#hasEnded) controller.enqueue(chunk);
  }

  #nextChunk(part: Part): Uint8Array | Promise<void> {
    const { relation, leases } = this.#context;
    if (relation.closed) throw droppedWhileRead();
    const bytes = this.#lease?.bytes ?? part.cachedBytes() ?? this.#renderAgain(part);
    if (!(bytes instanceof Uint8Array)) return bytes;
    if (leases.isGranted(this.#lease)) leases.keep(this.#lease, bytes);
    const start = this.#sent;
    this.#sent += Math.max(MIN_CHUNK_BYTES, Math.floor(relation.cache.roomInFlight * CHUNK_SHARE));
    // A chunk is a copy, since a view would keep all the bytes in memory.
    const chunk = start === 0 && this.#sent >= part.length ? bytes : bytes.slice(start, this.#sent);
    if (this.#sent >= part.length) this.#setPart(null);
    return chunk;
  }

  #renderAgain(part: Part): Uint8Array | Promise<void> {
    const { pacer, leases } = this.#context;
    if (!leases.isGranted(this.#lease)) {
      this.#lease = leases.request(part.length);
      return this.#lease.turn.promise;
    }
    if (pacer.mustPause) return pacer.pause();
    return part.renderAgain() ?? Promise.resolve();
  }

  #setPart(part: Part | null): void {
    if (this.#lease !== null) this.#context.leases.end(this.#lease);
    this.#lease = null;
    part?.hold();
    this.#part?.release();
    this.#part = part;
    this.#sent = 0;
  }

  #setInFlight(bytes: number): void {
    const { cache } = this.#context.relation;
    cache.bytesInFlight += bytes - this.#bytesInFlight;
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
