// Reads request bodies within their limits. The content type is never consulted, so curl's default works.
import type { z } from "@hono/zod-openapi";
import { type Refusal, refusal } from "../durable/rpc/refusal.ts";
import { LIMITS } from "../engine/core/limits.ts";
import { declaredLength, readUpTo } from "./buffered-body.ts";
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

function tooLarge(limit: number, advice: string): Refusal {
  return refusal(413, "body_too_large", `The body is over this route's limit of ${limit / 2 ** 20} MB. ${advice}`);
}
