// A side log of JSON texts, for errors or late rows. All are counted, and the newest are kept.
import type { Log } from "../storage/log.ts";
import type { LogId, Store } from "../storage/store.ts";

export class SideOutput {
  readonly #store: Store;
  readonly #id: LogId;

  constructor(store: Store, id: LogId) {
    this.#store = store;
    this.#id = id;
  }

  /** How many were ever added. */
  get count(): number {
    return this.#log.head.end.segmentNumber;
  }

  /** The number of the oldest that is kept. */
  get start(): number {
    return this.#log.head.start;
  }

  add(json: string): void {
    const log = this.#store.writableLog(this.#id);
    const { sealed } = log.head;
    log.append(json, 1, 0, 0);
    // Trimming reads storage, so it waits for a new chunk.
    if (log.head.sealed === sealed && log.tail.length > 1) return;
    const keepAfter = log.head.end.chars - this.#store.tuning.sideOutputChars;
    if (keepAfter > 0) log.trim(log.head.sealed, (_, chars) => chars <= keepAfter);
  }

  /** `start` ≤ `number` < `count`. */
  at(number: number): string {
    return this.#log.entry(number).text;
  }

  get #log(): Log {
    return this.#store.log(this.#id);
  }
}
