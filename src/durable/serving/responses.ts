import { type Refusal, refusal } from "../rpc/refusal.ts";

export function dropped(): Refusal {
  return refusal(410, "dropped", "The table or query was dropped while it was being read.");
}

export function answer(body: string | ReadableStream<Uint8Array>, contentType = "application/json"): Response {
  return new Response(body, { headers: { "Content-Type": contentType, "Cache-Control": "no-store" } });
}

/** A page ends early once it has this many characters, since it is built in memory. */
export const PAGE_CHARS = 4 * 1024 * 1024;
