// Bounds the large buffers that the objects of one isolate have in use at a time, and lets them in in order of arrival.
//
// An object can be evicted without notice, and must not touch another's timers. So a place in the pool is a lease that
// runs out by itself, and a waiter polls.

import type { Clock } from "./clock.ts";
import type { Tuning } from "./tuning.ts";

/** How often the first in the queue polls. One that is further back polls less often. */
const POLL_MS = 5;
const LONGEST_POLL_MS = 250;

export interface PoolUser {
  readonly clock: Clock;
  readonly tuning: Tuning;
}

export interface BufferUse<Buffer, Result> {
  /** The buffer stops counting after this long, even if it is still in use. */
  readonly leaseMillis: number;
  /** Called again after a wait, so that a waiter holds no memory. */
  fill(): Buffer;
  charsOf(buffer: Buffer): number;
  use(buffer: Buffer): Promise<Result>;
}

interface Lease {
  chars: number;
  until: number;
}

export class BufferPool {
  /** In order of arrival. Those at the front that fit are granted, and the others wait. */
  readonly #leases = new Set<Lease>();

  /** Whether a buffer of that size would be let in at once. */
  hasRoom(user: PoolUser, chars: number): boolean {
    return chars <= user.tuning.smallBufferChars || this.#excess(user, { chars, until: 0 }) <= 0;
  }

  /** Negative while some are waiting. */
  freeChars(user: PoolUser): number {
    return user.tuning.poolChars - this.#charsBefore(user.clock, null);
  }

  /** Uses a buffer once there is room for it. It is no async function, whose frame would keep the buffer alive. */
  run<Buffer, Result>(user: PoolUser, job: BufferUse<Buffer, Result>): Promise<Result> {
    const buffer = job.fill();
    const chars = job.charsOf(buffer);
    if (chars <= user.tuning.smallBufferChars) return job.use(buffer);
    const lease = { chars, until: user.clock.now() + job.leaseMillis };
    this.#leases.add(lease);
    const result = this.#excess(user, lease) <= 0 ? job.use(buffer) : this.#runLater(user, job, lease);
    return result.finally(() => this.#leases.delete(lease));
  }

  async #runLater<Buffer, Result>(user: PoolUser, job: BufferUse<Buffer, Result>, lease: Lease): Promise<Result> {
    const { clock, tuning } = user;
    for (let excess = this.#excess(user, lease); excess > 0; excess = this.#excess(user, lease)) {
      await clock.sleep(Math.min(POLL_MS * Math.ceil(excess / tuning.poolChars), LONGEST_POLL_MS));
      lease.until = clock.now() + job.leaseMillis;
      this.#leases.add(lease);
    }
    const buffer = job.fill();
    lease.chars = job.charsOf(buffer);
    return job.use(buffer);
  }

  /** By how much the lease and those before it overfill the pool. The first always fits. */
  #excess({ clock, tuning }: PoolUser, lease: Lease): number {
    const before = this.#charsBefore(clock, lease);
    return before === 0 ? 0 : before + lease.chars - tuning.poolChars;
  }

  #charsBefore(clock: Clock, lease: Lease | null): number {
    const now = clock.now();
    let before = 0;
    for (const other of this.#leases) {
      if (other === lease) break;
      if (other.until <= now) this.#leases.delete(other);
      else before += other.chars;
    }
    return before;
  }
}
