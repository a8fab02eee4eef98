/** What an item takes beside its data. */
const ITEM_BYTES = 128;

interface CacheItem<T> {
  readonly data: T;
  readonly bytes: number;
  recentlyUsed: boolean;
}

/** A cache bounded in bytes, with CLOCK eviction: the oldest item goes first, but a used one gets a second chance. */
export class ClockCache<T> {
  readonly #items = new Map<number, CacheItem<T>>();
  #capacity = 0;
  bytes = 0;

  /** Whether another item is likely to push one out. */
  get isNearlyFull(): boolean {
    return this.bytes > this.#capacity * 0.9;
  }

  get(id: number): T | undefined {
    const item = this.#items.get(id);
    if (item === undefined) return undefined;
    item.recentlyUsed = true;
    return item.data;
  }

  add(id: number, data: T, bytes: number): T {
    this.#items.set(id, { data, bytes: bytes + ITEM_BYTES, recentlyUsed: false });
    this.bytes += bytes + ITEM_BYTES;
    this.resize(this.#capacity);
    return data;
  }

  delete(id: number): void {
    this.bytes -= this.#items.get(id)?.bytes ?? 0;
    this.#items.delete(id);
  }

  resize(capacity: number): void {
    this.#capacity = capacity;
    if (this.bytes <= capacity) return;
    for (const [id, item] of this.#items) {
      this.#items.delete(id);
      if (item.recentlyUsed) this.#items.set(id, item);
      else this.bytes -= item.bytes;
      item.recentlyUsed = false;
      if (this.bytes <= capacity) return;
    }
  }
}
