import { Inflate } from "pako";
import { LIMITS } from "../../engine/core/limits.ts";
import { refusal } from "../rpc/refusal.ts";

export type RequestBody = Uint8Array | ReadableStream<Uint8Array>;

/** zlib's code for a gzip wrapper and the largest window. */
const GZIP_WINDOW = 16 + 15;

type ChunkConsumer = (chunk: Uint8Array) => void;

/** Passes a body on in pieces of bounded size, unzipped if it is gzip. It stops reading when `take` throws. */
export async function readBody(body: RequestBody, saysGzip: boolean, take: ChunkConsumer): Promise<void> {
  const plain = limited(take, " once unzipped");
  // Undefined until the first two bytes have come, and null for a body that is not gzip.
  let unzipper: Unzipper | null | undefined;
  let first: Uint8Array = new Uint8Array();
  const sniff = limited((chunk) => {
    if (unzipper === undefined) {
      first = first.length === 0 ? chunk : Uint8Array.from([...first, ...chunk]);
      if (first.length < 2) return;
      unzipper = saysGzip || (first[0] === 0x1f && first[1] === 0x8b) ? new Unzipper(plain) : null;
      chunk = first;
    }
    if (unzipper) unzipper.push(chunk);
    else plain(chunk);
  }, "");
  if (body instanceof Uint8Array) sniff(body);
  else await readStream(body, sniff);
  if (unzipper === undefined) plain(first);
  else unzipper?.end();
}

async function readStream(stream: ReadableStream<Uint8Array>, take: ChunkConsumer): Promise<void> {
  const reader = stream.getReader();
  try {
    for (;;) {
      const { done, value } = await reader.read().catch(() => {
        throw refusal(400, "incomplete_body", "The connection closed before the body ended. Send the request again.");
      });
      if (done) return;
      take(value);
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

function limited(take: ChunkConsumer, when: string): ChunkConsumer {
  let length = 0;
  return (chunk) => {
    length += chunk.length;
    if (length > LIMITS.bodyBytes) {
      const detail = `The body is over ${LIMITS.bodyBytes / 2 ** 20} MB${when}. Split it into several requests.`;
      throw refusal(413, "body_too_large", detail);
    }
    take(chunk);
  };
}

/** Unlike a DecompressionStream, it hands over each piece as it is made, however well the input was compressed. */
class Unzipper {
  readonly #take: ChunkConsumer;
  #inflate: Inflate | null = null;

  constructor(take: ChunkConsumer) {
    this.#take = take;
  }

  push(chunk: Uint8Array): void {
    if (chunk.length === 0) return;
    // A file may be several members in a row, and one may end where a chunk does.
    if (this.#inflate === null || this.#inflate.ended) {
      this.#inflate = new Inflate({ windowBits: GZIP_WINDOW });
      this.#inflate.onData = this.#take;
    }
    this.#inflate.push(chunk, false);
    if (this.#inflate.err) this.#refuse(this.#inflate.msg);
  }

  end(): void {
    if (!this.#inflate?.ended) this.#refuse("it ends too early");
  }

  #refuse(cause: string): never {
    throw refusal(400, "invalid_gzip", `The body is not valid gzip: ${cause}. Send it again, or send it uncompressed.`);
  }
}
