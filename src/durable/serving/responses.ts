import type { Refusal } from "../rpc/refusal.ts";
import { refusal } from "../rpc/refusal.ts";

export function answer(body: string | ReadableStream<Uint8Array>, contentType = "application/json"): Response {
  return new Response(body, { headers: { "Content-Type": contentType, "Cache-Control": "no-store" } });
}

export function droppedWhileRead(): Refusal {
  return refusal(410, "dropped", "The table or query was dropped while it was being read.");
}
