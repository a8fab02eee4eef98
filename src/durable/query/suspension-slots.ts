// A suspended step holds its input and its operators' buffers, outside the memory budget. So an isolate lets only a few
// be suspended at once, and the others wait their turn. A step that ends within one piece needs no slot.

import type { MemoryBudget } from "../platform/memory-budget.ts";

const SLOTS = 3;
/** A step keeps its slot this long at least. The time doubles whenever it loses one, so any finite step ends. */
const FIRST_LEASE_MS = 60_000;

/** For each isolate, its slots' holders, each with the time from which another may take its place. */
const isolates = new WeakMap<MemoryBudget, Map<SuspensionSlot, number>>();

/** One query's claim to a slot. The lease also frees the slot of an object that was evicted without notice. */
export class SuspensionSlot {
  readonly #leases: Map<SuspensionSlot, number>;
  #leaseMillis = FIRST_LEASE_MS;

  constructor(isolate: MemoryBudget) {
    this.#leases = isolates.get(isolate) ?? new Map();
    isolates.set(isolate, this.#leases);
  }

  get isHeld(): boolean {
    return this.#leases.has(this);
  }

  tryAcquire(now: number): boolean {
    if (this.isHeld) return true;
    if (this.#leases.size >= SLOTS) {
      const [overdue] = [...this.#leases].find(([, until]) => until <= now) ?? [];
      if (overdue === undefined) return false;
      overdue.release();
      overdue.#leaseMillis *= 2;
    }
    this.#leases.set(this, now + this.#leaseMillis);
    return true;
  }

  release(): void {
    this.#leases.delete(this);
  }
}
