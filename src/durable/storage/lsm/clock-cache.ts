const ITEM_BYTES = 128;

interface Item<T> {
  readonly data: T;
  readonly bytes: number;
  used: boolean;
}

/** A cache bounded in bytes. The oldest item goes first, unless it was used since it last came up. */
export class ClockCache<T> {
  readonly #items = new Map<number, Item<T>>();
  #capacity = 0;
  bytes = 0;

  /** Whether another item is likely to push one out. */
  get crowded(): boolean {
    return this.bytes > this.#capacity * 0.9;
  }

  get(id: number): T | undefined {
    const item = this.#items.get(id);
    if (item === undefined) return undefined;
    item.used = true;
    return item.data;
  }

  add(id: number, data: T, bytes: number): T {
    this.#items.set(id, { data, bytes: bytes + ITEM_BYTES, used: false });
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
      if (item.used) this.#items.set(id, item);
      else this.bytes -= item.bytes;
      item.used = false;
      if (this.bytes <= capacity) return;
    }
  }
}
