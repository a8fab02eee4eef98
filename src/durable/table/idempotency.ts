// Idempotency keys, each with the digest of its body and its first answer. They are committed with the rows, and
// later commits remove those that have expired.
import { integerKey, valueEncoder } from "../../engine/core/key.ts";
import type { MapState, StateBackend, ValueState } from "../../engine/core/state.ts";
import { STRING } from "../../engine/core/types/sql-type.ts";
import { refusal } from "../rpc/refusal.ts";
import type { IngestAnswer } from "../rpc/worker-calls.ts";
import { SPACES } from "../storage/state-ids.ts";

export type Receipt = Omit<IngestAnswer, "pending">;

const KEPT_MS = 86_400_000;
/** More than one, so that removal outpaces arrival. */
const REMOVED_PER_KEY = 4;
const encode = valueEncoder(STRING);

export class Receipts {
  readonly #byKey: ValueState<[time: number, digest: string, answer: string]>;
  readonly #byTime: MapState<string>;

  constructor(state: StateBackend) {
    this.#byKey = state.valueState(SPACES.receipts);
    this.#byTime = state.mapState(SPACES.receiptsByTime);
  }

  has(key: string, now: number): boolean {
    return (this.#byKey.get(encode(key))?.[0] ?? Number.NEGATIVE_INFINITY) >= now - KEPT_MS;
  }

  /** Throws when the key came with another body. */
  find(key: string, digest: string, now: number): Receipt | null {
    const stored = this.#byKey.get(encode(key));
    if (stored === undefined || stored[0] < now - KEPT_MS) return null;
    if (stored[1] === digest) return JSON.parse(stored[2]);
    const detail =
      "This Idempotency-Key was used in the last 24 hours with another body. Use a new key for new events.";
    throw refusal(422, "idempotency_key_reused", detail);
  }

  add(key: string, digest: string, answer: Receipt, now: number): void {
    for (const expired of this.#byTime.range("", "", integerKey(now - KEPT_MS), REMOVED_PER_KEY)) {
      this.#byTime.delete("", expired.key);
      // The key may have been used again since.
      if ((this.#byKey.get(expired.value)?.[0] ?? now) < now - KEPT_MS) this.#byKey.delete(expired.value);
    }
    const encoded = encode(key);
    this.#byKey.put(encoded, [now, digest, JSON.stringify(answer)]);
    this.#byTime.put("", integerKey(now) + encoded, encoded);
  }
}
