// Reads the batches for a task's pushes. A large push waits for room in the isolate, and channels that are at the same
// offset share one copy.

import { atMost } from "../platform/clock.ts";
import type { Platform } from "../platform/platform.ts";
import type { Ack, RecordBatch } from "../rpc/delivery.ts";
import { charsOf } from "../rpc/delivery.ts";
import type { Offset } from "../rpc/offset.ts";
import type { BatchReader } from "./batch-reader.ts";

/**
 * A push counts for this long at most. By then its bytes have left, and only the answer is missing. So a receiver that
 * hangs or takes long does not keep the room from others.
 */
const SENDING_MS = 1000;

/** It must not keep the batches once they are sent. */
export type Send = (batches: readonly RecordBatch[]) => Promise<Ack>;

export class PushSource {
  readonly #platform: Platform;
  readonly #reader: BatchReader;
  /** The batches of the latest large push, for as long as it counts. */
  #shared: { readonly key: string; readonly batches: readonly RecordBatch[] } | null = null;
  #largePushes = 0;

  constructor(platform: Platform, reader: BatchReader) {
    this.#platform = platform;
    this.#reader = reader;
  }

  /** Sends about `chars` of batches. */
  push(from: Offset, chars: number, send: Send): Promise<Ack> {
    const key = (): string => [from.segmentNumber, from.midCommit, JSON.stringify(from.snapshot), chars].join();
    return this.#platform.budget.sending.run(this.#platform, {
      leaseMillis: SENDING_MS,
      fill: () => (this.#shared && this.#shared.key === key() ? this.#shared.batches : this.#reader.read(from, chars)),
      charsOf,
      use: (batches) => {
        const answer = send(batches);
        if (charsOf(batches) > this.#platform.tuning.smallBufferChars) {
          this.#shared = { key: key(), batches };
          void this.#forgetAfter(answer, ++this.#largePushes);
        }
        return answer;
      },
    });
  }

  async #forgetAfter(answer: Promise<Ack>, push: number): Promise<void> {
    await atMost(this.#platform.clock, SENDING_MS, answer).catch(() => {});
    if (push === this.#largePushes) this.#shared = null;
  }
}
