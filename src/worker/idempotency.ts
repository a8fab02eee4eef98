import { refusal } from "../durable/rpc/refusal.ts";
import { LIMITS } from "../engine/core/limits.ts";

export function idempotencyKeyOf(headers: Headers): string | null {
  const key = headers.get("Idempotency-Key");
  if (key === null || (key !== "" && key.length <= LIMITS.idempotencyKeyLength)) return key;
  const detail = `An Idempotency-Key must have 1 to ${LIMITS.idempotencyKeyLength} characters. A UUID will do.`;
  throw refusal(400, "invalid_request", detail);
}
