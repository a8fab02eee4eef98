import { Inflate } from "pako";
import { LIMITS } from "../../engine/core/limits.ts";
import type { Clock } from "../platform/clock.ts";
import { bodyTimeout, incompleteBody, refusal } from "../rpc/refusal.ts";

export type RequestBody = Uint8Array | ReadableStream<Uint8Array>;

type Chunks = AsyncGenerator<Uint8Array, void>;

/** Deflate can expand its input 1,032 times, so this much unzips to about 4 MB at most. */
const ZIPPED_CHUNK_BYTES = 4096;
/** zlib's code for a gzip wrapper and the largest window. */
const GZIP_WINDOW = 16 + 15;

/** A body in chunks of at most `chunkBytes`, unzipped if it is gzip. Leaving the loop over them cancels a stream. */
export async function* chunksOf(body: RequestBody, saysGzip: boolean, chunkBytes: number, clock: Clock): Chunks {
  const countSent = sizeCheck("");
  const countUnzipped = sizeCheck(" once unzipped");
  // Undefined until the first two bytes have come, and null for a body that is not gzip.
  let unzipper: Unzipper | null | undefined;
  let first: Uint8Array = new Uint8Array();
  for await (let sent of body instanceof Uint8Array ? [body] : readStream(body, clock)) {
    countSent(sent);
    if (unzipper === undefined) {
      first = first.length === 0 ? sent : Uint8Array.from([...first, ...sent]);
      if (first.length < 2) continue;
      unzipper = saysGzip || (first[0] === 0x1f && first[1] === 0x8b) ? new Unzipper() : null;
      sent = first;
    }
    for (const chunk of unzipper ? unzipper.unzip(sent) : [sent]) {
      countUnzipped(chunk);
      yield* slices(chunk, chunkBytes);
    }
  }
  if (unzipper === undefined) yield first;
  else unzipper?.end();
}

async function* readStream(stream: ReadableStream<Uint8Array>, clock: Clock): Chunks {
  const reader = stream.getReader();
  try {
    for (;;) {
      const { done, value } = await readOrTimeOut(reader, clock);
      if (done) return;
      yield value;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

function readOrTimeOut(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  clock: Clock,
): Promise<ReadableStreamReadResult<Uint8Array>> {
  const { promise, resolve, reject } = Promise.withResolvers<ReadableStreamReadResult<Uint8Array>>();
  const cancel = clock.setTimer(LIMITS.bodySilenceSeconds * 1000, () => reject(bodyTimeout()));
  reader.read().then(resolve, () => reject(incompleteBody()));
  return promise.finally(cancel);
}

function* slices(bytes: Uint8Array, size: number): Generator<Uint8Array, void> {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

/** Gives a function that adds up chunks, and throws when they are too much. */
function sizeCheck(when: string): (chunk: Uint8Array) => void {
  let length = 0;
  return (chunk) => {
    length += chunk.length;
    if (length <= LIMITS.bodyBytes) return;
    const detail = `The body is over ${LIMITS.bodyBytes / 2 ** 20} MB${when}. Split it into several requests.`;
    throw refusal(413, "body_too_large", detail);
  };
}

/** Unlike a DecompressionStream, it holds little at a time, however well the input was compressed. */
class Unzipper {
  readonly #unzipped: Uint8Array[] = [];
  #inflate: Inflate | null = null;

  *unzip(zipped: Uint8Array): Generator<Uint8Array, void> {
    for (const chunk of slices(zipped, ZIPPED_CHUNK_BYTES)) {
      // A file may be several members in a row, and one may end where a chunk does.
      if (this.#inflate === null || this.#inflate.ended) {
        this.#inflate = new Inflate({ windowBits: GZIP_WINDOW });
        this.#inflate.onData = (data: Uint8Array) => void this.#unzipped.push(data);
      }
      this.#inflate.push(chunk, false);
      if (this.#inflate.err) this.#refuse(this.#inflate.msg);
      yield* this.#unzipped.splice(0);
    }
  }

  end(): void {
    if (!this.#inflate?.ended) this.#refuse("it ends too early");
  }

  #refuse(cause: string): never {
    throw refusal(400, "invalid_gzip", `The body is not valid gzip: ${cause}. Send it again, or send it uncompressed.`);
  }
}
