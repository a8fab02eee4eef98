/** An operator that buffers changes until `flush`, as Flink's mini-batch does, flushes early beyond this many bytes. */
export const MAX_BUFFER_BYTES = 4 * 1024 * 1024;
const ENTRY_BYTES = 64;

/** What an operator holds in memory by key, in order of arrival. The operator checks `isFull` after each row. */
export class KeyedBuffer<V> {
  readonly #entries = new Map<string, { readonly value: V; bytes: number }>();
  #bytes = 0;

  get isFull(): boolean {
    return this.#bytes > MAX_BUFFER_BYTES;
  }

  get(key: string): V | undefined {
    return this.#entries.get(key)?.value;
  }

  /** Adds a key that it does not have. `valueBytes` is in `HEAP_BYTES`. */
  add(key: string, value: V, valueBytes: number): void {
    const bytes = ENTRY_BYTES + key.length + valueBytes;
    this.#entries.set(key, { value, bytes });
    this.#bytes += bytes;
  }

  /** Records that a key's value has been changed in place, and takes this many bytes more, or fewer. */
  grow(key: string, bytes: number): void {
    const entry = bytes === 0 ? undefined : this.#entries.get(key);
    if (entry === undefined) return;
    entry.bytes += bytes;
    this.#bytes += bytes;
  }

  delete(key: string): void {
    this.#bytes -= this.#entries.get(key)?.bytes ?? 0;
    this.#entries.delete(key);
  }

  /** Gives every entry, and then empties the buffer. */
  *drain(): Generator<[key: string, value: V], void> {
    for (const [key, { value }] of this.#entries) yield [key, value];
    this.#entries.clear();
    this.#bytes = 0;
  }
}
