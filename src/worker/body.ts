// Reads request bodies within their limits. The content type is never consulted, so curl's default works.
import type { z } from "@hono/zod-openapi";
import { type Refusal, refusal } from "../durable/rpc/refusal.ts";
import { LIMITS } from "../engine/core/limits.ts";
import { validate } from "./validation.ts";

/**
 * A body up to this size goes to its table as bytes, and a larger one as a stream. An RPC costs about 1 ms per MB with
 * bytes and 8 ms with a stream, but bytes take the Worker's memory.
 */
const BUFFERED_EVENT_BYTES = 4 * 1024 * 1024;

export type Reviver = (key: string, value: unknown, context?: { source?: string }) => unknown;

/** A body of events as it was sent: whole if it is small, and otherwise as a stream. */
export function readEvents(request: Request): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  if (declaredLength(request) > LIMITS.bodyBytes) throw tooLarge(LIMITS.bodyBytes, "Split it into several requests.");
  return readUpTo(request, BUFFERED_EVENT_BYTES);
}

export async function readText(request: Request): Promise<string> {
  const body = await readUpTo(request, LIMITS.textBodyBytes);
  if (body instanceof ReadableStream) {
    throw tooLarge(LIMITS.textBodyBytes, "To load rows, post them to /v1/tables/{name}/events.");
  }
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: false }).decode(body);
  } catch {
    throw refusal(400, "invalid_request", "The body is not UTF-8 text. Send it as UTF-8, uncompressed.");
  }
}

export async function readJson<T>(request: Request, schema: z.ZodType<T>): Promise<T> {
  return parseJson(await readText(request), schema);
}

export function parseJson<T>(text: string, schema: z.ZodType<T>, reviver?: Reviver): T {
  let value: unknown;
  try {
    value = JSON.parse(text, reviver);
  } catch (error) {
    const cause = error instanceof SyntaxError ? error.message : "It is nested too deeply";
    throw refusal(400, "invalid_json", `The body must be a JSON object. ${cause}.`);
  }
  return validate(schema, value, "field");
}

/** NaN for a chunked body. */
function declaredLength(request: Request): number {
  return Number(request.headers.get("Content-Length") ?? Number.NaN);
}

/** The bytes of a body of at most `limit`, or all of a longer one as a stream. */
async function readUpTo(request: Request, limit: number): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  const length = declaredLength(request);
  try {
    if (length <= limit) return new Uint8Array(await request.arrayBuffer());
    const { body } = request;
    if (body === null) return new Uint8Array();
    return length > limit ? body : await readChunked(body.getReader(), limit);
  } catch {
    throw refusal(400, "incomplete_body", "The connection closed before the body ended. Send the request again.");
  }
}

async function readChunked(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  limit: number,
): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  const start: Uint8Array[] = [];
  for (let size = 0; size <= limit; ) {
    const { done, value } = await reader.read();
    if (done) return new Blob(start).bytes();
    start.push(value);
    size += value.length;
  }
  return new ReadableStream({
    async pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
      const chunk = start.shift() ?? (await reader.read()).value;
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
    cancel: (reason: unknown): Promise<void> => reader.cancel(reason),
  });
}

function tooLarge(limit: number, advice: string): Refusal {
  return refusal(413, "body_too_large", `The body is over this route's limit of ${limit / 2 ** 20} MB. ${advice}`);
}
