// One byte budget for the caches of all objects in an isolate. A tenant may take what others leave unused, and is
// always entitled to an equal part.

const MB = 1024 * 1024;
/** A tenant asks again each time it has grown by this much. */
const GRANT_BYTES = 2 * MB;
/** An evicted object says no goodbye, so a tenant that was silent for this many claims is released. */
const IDLE_CLAIMS = 500;

export interface Tenant {
  /** An estimate of the heap that it holds. */
  readonly heapBytes: number;
  /** Gives memory back. This is called from other objects, so it must not touch storage. */
  shrink(bytes: number): void;
}

export interface Allowance {
  /** What the tenant could grow to. */
  readonly share: number;
  /** What it may hold before it asks again. */
  readonly limit: number;
}

export class MemoryBudget {
  readonly #bytes: number;
  readonly #lastClaims = new Map<Tenant, number>();
  #claims = 0;

  constructor(bytes: number) {
    this.#bytes = bytes;
  }

  get used(): number {
    let used = 0;
    for (const tenant of this.#lastClaims.keys()) used += tenant.heapBytes;
    return used;
  }

  claim(tenant: Tenant): Allowance {
    this.#lastClaims.set(tenant, ++this.#claims);
    const others: Tenant[] = [];
    for (const [other, lastClaim] of this.#lastClaims) {
      if (this.#claims - lastClaim > IDLE_CLAIMS) {
        this.release(other);
        other.shrink(0);
      } else if (other !== tenant) others.push(other);
    }
    const sizes = others.map((other) => other.heapBytes);
    const share = this.#shareBeside(sizes);
    const limit = Math.min(share, tenant.heapBytes + GRANT_BYTES);
    if (sizes.reduce((sum, size) => sum + size, limit) > this.#bytes) {
      for (const other of others) if (other.heapBytes > share) other.shrink(share);
    }
    return { share, limit };
  }

  release(tenant: Tenant): void {
    this.#lastClaims.delete(tenant);
  }

  /** Small tenants keep what they have, and the rest is split evenly. */
  #shareBeside(sizes: readonly number[]): number {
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
