// When more parts are being sent than the cache holds, they would evict each other, and be rendered again for every
// chunk. So the reader of an evicted part queues for a *lease*, which keeps the part's bytes in memory. A lease is
// short, so that a reader which stalls holds up the queue only once and not for long.

import type { Clock } from "../platform/clock.ts";
import type { ReadCache } from "../relation/read-cache.ts";

const LEASE_MS = 250;

export interface PartLease {
  readonly length: number;
  /** Resolves when the lease is granted, or has ended. */
  readonly turn: PromiseWithResolvers<void>;
  /** Null until `keep`, and again after the end. */
  bytes: Uint8Array | null;
  cancelTimer: (() => void) | null;
}

export class Leases {
  readonly #cache: ReadCache;
  readonly #clock: Clock;
  /** In order of arrival. */
  readonly #waiting = new Set<PartLease>();
  readonly #granted = new Set<PartLease>();
  #grantedBytes = 0;

  constructor(cache: ReadCache, clock: Clock) {
    this.#cache = cache;
    this.#clock = clock;
  }

  request(length: number): PartLease {
    const lease = { length, turn: Promise.withResolvers<void>(), bytes: null, cancelTimer: null };
    this.#waiting.add(lease);
    this.#grant();
    return lease;
  }

  isGranted(lease: PartLease | null): lease is PartLease {
    return lease !== null && this.#granted.has(lease);
  }

  /** The lease's time runs from the first call. */
  keep(lease: PartLease, bytes: Uint8Array): void {
    lease.bytes = bytes;
    lease.cancelTimer ??= this.#clock.setTimer(LEASE_MS, () => this.end(lease));
  }

  end(lease: PartLease): void {
    lease.bytes = null;
    lease.cancelTimer?.();
    lease.turn.resolve();
    this.#waiting.delete(lease);
    if (this.#granted.delete(lease)) this.#count(-lease.length);
    this.#grant();
  }

  /** The first lease always fits. */
  #grant(): void {
    for (const lease of this.#waiting) {
      if (this.#granted.size > 0 && this.#grantedBytes + lease.length > this.#cache.capacity / 2) return;
      this.#waiting.delete(lease);
      this.#granted.add(lease);
      this.#count(lease.length);
      lease.turn.resolve();
    }
  }

  #count(bytes: number): void {
    this.#grantedBytes += bytes;
    this.#cache.bytesInFlight += bytes;
  }
}
