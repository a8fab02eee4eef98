// The memory that the readers of one relation take, as a consumer of the isolate's budget. All that is cached can be
// made again, so a reader that has stalled holds nothing that another needs.

import type { MemoryBudget, MemoryConsumer } from "../platform/memory-budget.ts";

/** The most that is cached, and the most that is in flight, however much the budget has to spare. */
const MAX_BYTES = 8 * 1024 * 1024;
/** What an item takes beside its value. */
const ITEM_BYTES = 256;

interface CachedItem {
  readonly value: unknown;
  readonly bytes: number;
}

export class ReadCache implements MemoryConsumer {
  /** Bytes on their way to clients, most of them handed to the runtime. They cannot be evicted. */
  bytesInFlight = 0;
  readonly #budget: MemoryBudget;
  /** Least recently used first. */
  readonly #items = new Map<unknown, CachedItem>();
  #cachedBytes = 0;
  /** The most that may be cached, and the most that may be in flight. Each gets half of the share. */
  #capacity = 0;
  /** The size at which it must claim memory again. */
  #limit = 0;
  #isClosed = false;

  constructor(budget: MemoryBudget) {
    this.#budget = budget;
  }

  get heapBytes(): number {
    return this.#cachedBytes + this.bytesInFlight;
  }

  get capacity(): number {
    return this.#capacity;
  }

  /** How many more bytes may be in flight. */
  get roomInFlight(): number {
    return Math.max(0, this.#capacity - this.bytesInFlight);
  }

  /** `T` is what was set under this key, unchecked. */
  get<T>(key: unknown): T | undefined {
    const item = this.#items.get(key);
    if (item === undefined) return undefined;
    this.#items.delete(key);
    this.#items.set(key, item);
    return item.value as T;
  }

  /** Evicts older items to make room. It may also make the store drop its caches, so do not call it during a scan. */
  set(key: unknown, value: unknown, bytes: number): void {
    if (this.#isClosed) return;
    this.delete(key);
    const size = bytes + ITEM_BYTES;
    this.#cachedBytes += size;
    if (this.heapBytes > this.#limit) {
      const { share, limit } = this.#budget.claim(this);
      this.#capacity = Math.min(share / 2, MAX_BYTES);
      this.#limit = limit;
    }
    this.#evictTo(this.#capacity);
    this.#items.set(key, { value, bytes: size });
  }

  delete(key: unknown): void {
    this.#cachedBytes -= this.#items.get(key)?.bytes ?? 0;
    this.#items.delete(key);
  }

  shrink(bytes: number): void {
    this.#capacity = Math.min(this.#capacity, bytes / 2);
    this.#limit = 0;
    this.#evictTo(this.#capacity);
  }

  close(): void {
    this.#isClosed = true;
    this.shrink(0);
    this.#budget.release(this);
  }

  #evictTo(bytes: number): void {
    for (const key of this.#items.keys()) {
      if (this.#cachedBytes <= bytes) return;
      this.delete(key);
    }
  }
}
