// A side output holds the rows that did not reach a relation: the dead letters behind /errors, or those behind /late.
// It is a log of JSON records. All are counted, and the newest are kept.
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

  /** The number of the oldest record that is kept. */
  get start(): number {
    return this.#log.head.start;
  }

  add(json: string): void {
    const log = this.#store.writableLog(this.#id);
    const { sealed } = log.head;
    log.append(json, 1, 0, 0);
    // Trimming reads storage, so it is done only when the log has just started a new chunk.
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

/** What an error is about: a row as JSON text, or a record of a request as it was sent, with its number and column. */
type ErrorSubject =
  { readonly json: string } | { readonly column: string | null; readonly row: number; readonly input: string };

export function errorRecord(message: string, subject: ErrorSubject, now: number): string {
  const fields = "json" in subject ? `"row":${subject.json}` : JSON.stringify(subject).slice(1, -1);
  return `{"message":${JSON.stringify(message)},${fields},"time":"${new Date(now).toISOString()}"}`;
}

export function lateRecord(rowJson: string, watermark: string | null): string {
  return `{"row":${rowJson},"watermark":${JSON.stringify(watermark)}}`;
}
