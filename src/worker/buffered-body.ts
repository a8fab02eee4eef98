// Reads a request's body into memory, within the isolate's budgets. It counts against them until it is answered.
import { bodyTimeout, incompleteBody } from "../durable/rpc/refusal.ts";
import { LIMITS } from "../engine/core/limits.ts";
import { BodyBudget, type BodyLease } from "./body-budget.ts";

const KB = 1024;
const MB = 1024 * KB;

/** Short bodies have a budget of their own, so a statement or a single event never waits behind uploads. */
const SHORT_BYTES = 64 * KB;
const SHORT_BODIES = new BodyBudget(4 * MB);
const LONG_BODIES = new BodyBudget(16 * MB);

/** Each buffer is as large as all before it, within these bounds. So reads are few, and a stalled body holds little. */
const SMALLEST_BUFFER = 4 * KB;
const LARGEST_BUFFER = 256 * KB;
const STREAMED_BUFFER = 16 * KB;

const leases = new WeakMap<Request, BodyLease>();

/** NaN for a chunked body. */
export function declaredLength(request: Request): number {
  return Number(request.headers.get("Content-Length") ?? Number.NaN);
}

/** The bytes of a body of at most `limit`, or all of a longer one as a stream. */
export async function readUpTo(request: Request, limit: number): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  const { body, url } = request;
  const declared = declaredLength(request);
  if (body === null) return new Uint8Array();
  if (declared > limit) return body;

  const expected = declared >= 0 ? declared : limit;
  const budget = expected <= SHORT_BYTES ? SHORT_BODIES : LONG_BODIES;
  const lease = budget.lease(new URL(url).pathname, expected);
  leases.set(request, lease);
  const reader = byteReader(body);
  const chunks: Uint8Array[] = [];
  let length = 0;
  while (length <= limit) {
    // One byte more than is expected, to see the end. Only a Request that was made in this Worker can go past it.
    const rest = (length <= expected ? expected : limit) + 1 - length;
    const size = Math.min(rest, Math.max(length, SMALLEST_BUFFER), LARGEST_BUFFER);
    await lease.grow(size);
    const chunk = await fill(reader, size);
    chunks.push(chunk);
    length += chunk.length;
    if (chunk.length < size) return joined(chunks, length);
  }
  return resumed(chunks, reader, lease);
}

/** Call once nothing needs the request's body any more. */
export function releaseBody(request: Request): void {
  leases.get(request)?.release();
}

/** The default reader gives 4 KB at a time, which more than doubles the cost of receiving a body. */
function byteReader(body: ReadableStream<Uint8Array>): ReadableStreamBYOBReader {
  try {
    return body.getReader({ mode: "byob" });
  } catch {
    // A stream that JavaScript made need not be a byte stream.
    return body.pipeThrough(new IdentityTransformStream()).getReader({ mode: "byob" });
  }
}

/** The next `size` bytes, or fewer at the end of the body. */
async function fill(reader: ReadableStreamBYOBReader, size: number): Promise<Uint8Array> {
  let buffer: ArrayBufferLike = new ArrayBuffer(size);
  let filled = 0;
  while (filled < size) {
    const read: Uint8Array = await readInto(reader, new Uint8Array(buffer, filled));
    // A read takes the buffer away, and gives it back as a new object.
    buffer = read.buffer;
    filled += read.length;
    if (read.length === 0) break;
  }
  return new Uint8Array(buffer, 0, filled);
}

/** Gives the part of the view that was filled, which is empty at the end of the body. */
function readInto(reader: ReadableStreamBYOBReader, view: Uint8Array): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const silence = setTimeout(() => {
      reject(bodyTimeout());
      reader.cancel().catch(() => {});
    }, LIMITS.bodySilenceSeconds * 1000);
    const incomplete = (): void => reject(incompleteBody());
    reader
      .read(view)
      .then(({ value }) => (value === undefined ? incomplete() : resolve(value)), incomplete)
      .finally(() => clearTimeout(silence));
  });
}

function joined(chunks: readonly Uint8Array[], length: number): Uint8Array {
  const whole = new Uint8Array(length);
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

/** A stream of the chunks that were read, and then of the rest. Its consumer decides how long it may be silent. */
function resumed(chunks: Uint8Array[], reader: ReadableStreamBYOBReader, lease: BodyLease): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
      const held = chunks.shift();
      if (held !== undefined && chunks.length === 0) lease.release();
      const chunk = held ?? (await reader.read(new Uint8Array(STREAMED_BUFFER))).value;
      if (chunk?.length) controller.enqueue(chunk);
      else controller.close();
    },
    cancel: (reason: unknown): Promise<void> => reader.cancel(reason),
  });
}
