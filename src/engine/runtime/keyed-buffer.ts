/** An operator that buffers changes until `flush`, as Flink's mini-batch does, flushes early beyond this many bytes. */
export const MAX_BUFFER_BYTES = 4 * 1024 * 1024;
/** A plan with many buffers, as for GROUPING SETS, divides this among them. */
const PLAN_BYTES = 4 * MAX_BUFFER_BYTES;
const ENTRY_BYTES = 64;

type BufferEntry<V> = [key: string, value: V, bytes: number];
const VALUE = 1;
const BYTES = 2;

/** What an operator holds in memory by key, in order of arrival. The operator checks `isFull` after each row. */
export class KeyedBuffer<V> {
  readonly #plan: { bufferCount: number };
  #entries = new Map<string, BufferEntry<V>>();
  #bytes = 0;

  constructor(plan: { bufferCount: number }) {
    this.#plan = plan;
    plan.bufferCount++;
  }

  get isFull(): boolean {
    return this.#bytes > MAX_BUFFER_BYTES || this.#bytes * this.#plan.bufferCount > PLAN_BYTES;
  }

  get(key: string): V | undefined {
    return this.#entries.get(key)?.[VALUE];
  }

  /** Adds a key that it does not have. `valueBytes` is in `HEAP_BYTES`. */
  add(key: string, value: V, valueBytes: number): void {
    const bytes = ENTRY_BYTES + key.length + valueBytes;
    this.#entries.set(key, [key, value, bytes]);
    this.#bytes += bytes;
  }

  /** Records that a key's value has been changed in place, and takes this many bytes more, or fewer. */
  grow(key: string, bytes: number): void {
    const entry = bytes === 0 ? undefined : this.#entries.get(key);
    if (entry === undefined) return;
    entry[BYTES] += bytes;
    this.#bytes += bytes;
  }

  delete(key: string): void {
    this.#bytes -= this.#entries.get(key)?.[BYTES] ?? 0;
    this.#entries.delete(key);
  }

  /** Empties the buffer, and gives what it held. */
  drain(): Iterable<Readonly<BufferEntry<V>>> {
    const entries = this.#entries.values();
    this.#entries = new Map();
    this.#bytes = 0;
    return entries;
  }
}
