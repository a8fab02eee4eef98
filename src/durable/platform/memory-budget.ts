// One byte budget for the caches of all objects in an isolate. A consumer may take what others leave unused, and is
// always entitled to an equal part.

import { BufferPool } from "./buffer-pool.ts";

const MB = 1024 * 1024;
/** A consumer claims again each time it has grown by this much. */
const GRANT_BYTES = 2 * MB;
/** The platform evicts an object without notice. So a consumer is released once others have made this many claims. */
const IDLE_CLAIMS = 500;

export interface MemoryConsumer {
  /** An estimate of the heap that it holds. */
  readonly heapBytes: number;
  /** Gives memory back. This is called from other objects, so it must not touch storage. */
  shrink(bytes: number): void;
}

export interface MemoryGrant {
  /** What the consumer could grow to. */
  readonly share: number;
  /** What it may hold before it claims again. */
  readonly limit: number;
}

export class MemoryBudget {
  /** Beside the caches: the pushes that are leaving the isolate. */
  readonly sending = new BufferPool();
  /** Beside the caches: the pushes that wait for their turn, and the batches that wait for a sink's answer. */
  readonly waiting = new BufferPool();
  readonly #bytes: number;
  /** For each consumer, the number of its last claim. */
  readonly #lastClaims = new Map<MemoryConsumer, number>();
  #claims = 0;

  constructor(bytes: number) {
    this.#bytes = bytes;
  }

  get used(): number {
    let used = 0;
    for (const consumer of this.#lastClaims.keys()) used += consumer.heapBytes;
    return used;
  }

  /** Says how much the consumer may hold, and shrinks others that are over their share if it needs the room. */
  claim(consumer: MemoryConsumer): MemoryGrant {
    this.#lastClaims.set(consumer, ++this.#claims);
    const others: MemoryConsumer[] = [];
    for (const [other, lastClaim] of this.#lastClaims) {
      if (this.#claims - lastClaim > IDLE_CLAIMS) {
        this.release(other);
        other.shrink(0);
      } else if (other !== consumer) others.push(other);
    }
    const sizes = others.map((other) => other.heapBytes);
    const share = this.#fairShare(sizes);
    const limit = Math.min(share, consumer.heapBytes + GRANT_BYTES);
    const wanted = sizes.reduce((sum, size) => sum + size, limit);
    if (wanted > this.#bytes) {
      for (const other of others) if (other.heapBytes > share) other.shrink(share);
    }
    return { share, limit };
  }

  release(consumer: MemoryConsumer): void {
    this.#lastClaims.delete(consumer);
  }

  /** Given the sizes of the other consumers: the small ones keep what they have, and the rest is split evenly. */
  #fairShare(sizes: readonly number[]): number {
    let room = this.#bytes;
    let parts = sizes.length + 1;
    for (const size of Float64Array.from(sizes).sort()) {
      if (size > room / parts) break;
      room -= size;
      parts--;
    }
    return room / parts;
  }
}

/** Leaves most of an isolate's 128 MB to code, to the rows of running steps and to garbage. */
export const ISOLATE_BUDGET = new MemoryBudget(42 * MB);
