// The http sink: a request for each batch, signed as the Standard Webhooks specification says.
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { type HttpSink, isHeaderValue, webhookUrl } from "../../engine/connectors/http-options.ts";
import { ROW_KIND_NAMES } from "../../engine/core/segment/segment.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { rowWriter } from "../../engine/formats/output.ts";
import { messageOf } from "../rpc/refusal.ts";
import { type Connection, type ConnectionContext, RetryAfterError, type SinkBatch } from "./connection.ts";

const LONGEST_WAIT_MS = 86_400_000;
const EXCERPT_BYTES = 200;
const KEY_PREFIX = "whsec_";
const ENCODER = new TextEncoder();

export class Webhook implements Connection {
  readonly #sink: HttpSink;
  readonly #context: ConnectionContext;
  readonly #write: (row: Row) => string;
  #request: AbortController | null = null;

  constructor(sink: HttpSink, context: ConnectionContext) {
    this.#sink = sink;
    this.#context = context;
    this.#write = rowWriter(sink.columns);
  }

  async write({ from, to, changes }: SinkBatch): Promise<void> {
    const { writer, platform, secrets } = this.#context;
    const url = webhookUrl(secrets.resolve(this.#sink.url)).href;
    const texts = changes.map(({ op, row }) => `{"op":"${ROW_KIND_NAMES[op]}","row":${this.#write(row)}}`);
    const body = `{"changes":[${texts.join(",")}]}`;
    const headers = this.#headers(`${writer}-${from}-${to}`, body);
    this.#request = new AbortController();
    const { signal } = this.#request;
    const response = await platform
      .fetch(url, { method: this.#sink.method, headers, body, redirect: "manual", signal })
      .catch((error) => {
        // The runtime's message may quote the URL, in another spelling than the secret's.
        const cause = "text" in this.#sink.url ? ` ${messageOf(error)}` : "";
        throw new Error(`The webhook could not be reached.${cause}`);
      });
    if (!response.ok) throw await this.#failure(response);
    await response.body?.cancel().catch(() => {});
    this.#request = null;
  }

  close(): void {
    this.#request?.abort();
  }

  #headers(id: string, body: string): Headers {
    const { platform, secrets } = this.#context;
    const headers = new Headers({
      "Content-Type": "application/json",
      "User-Agent": "tidemark",
      "Idempotency-Key": id,
    });
    for (const [name, setting] of this.#sink.headers) {
      const value = secrets.resolve(setting);
      if (!isHeaderValue(value)) throw new Error(`The secret for the header ${name} must be one line of ASCII.`);
      headers.set(name, value);
    }
    if (this.#sink.signingKey === null) return headers;
    const seconds = Math.floor(platform.clock.now() / 1000);
    const key = keyBytes(secrets.get(this.#sink.signingKey));
    const signature = hmac(sha256, key, ENCODER.encode(`${id}.${seconds}.${body}`));
    headers.set("Webhook-Id", id);
    headers.set("Webhook-Timestamp", `${seconds}`);
    headers.set("Webhook-Signature", `v1,${btoa(String.fromCharCode(...signature))}`);
    return headers;
  }

  async #failure(response: Response): Promise<Error> {
    const { platform, secrets } = this.#context;
    let message = `The webhook answered ${response.status}.`;
    if (response.status >= 300 && response.status < 400) message += " Redirects are not followed: give the final URL.";
    // An answer may repeat any piece of a secret that it was sent.
    else if (!secrets.anyRead) message += ` ${await excerptOf(response)}`;
    const now = platform.clock.now();
    const after = response.headers.get("Retry-After")?.trim() ?? "";
    const retryAt = /^\d+(\.\d+)?$/.test(after) ? now + 1000 * Number(after) : Date.parse(after);
    return new RetryAfterError(message.trim(), Math.min(retryAt || now, now + LONGEST_WAIT_MS));
  }
}

async function excerptOf({ body }: Response): Promise<string> {
  const first = await body
    ?.getReader()
    .read()
    .catch(() => null);
  return new TextDecoder().decode(first?.value?.subarray(0, EXCERPT_BYTES)).replace(/\s+/g, " ");
}

function keyBytes(secret: string): Uint8Array {
  if (!secret.startsWith(KEY_PREFIX)) return ENCODER.encode(secret);
  try {
    return Uint8Array.from(atob(secret.slice(KEY_PREFIX.length)), (char) => char.charCodeAt(0));
  } catch {
    throw new Error(`A signing key that starts with ${KEY_PREFIX} must go on in base64.`);
  }
}
