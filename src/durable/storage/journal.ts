// The records of the commits since the last checkpoint. A checkpoint starts a new epoch in slot 0 and overwrites
// the old one as it goes, since a delete is billed like a write. Slots of an earlier epoch are ignored.

import type { Sql } from "../platform/sql.ts";
import type { Tuning } from "../platform/tuning.ts";
import { pieces } from "./pieces.ts";

/** A stale record longer than this is worth the price of deleting it. */
const STALE_CHARS = 32 * 1024;
/** How many times over the journal may hold the state, before a checkpoint is worth its work. */
const REWRITES = 4;

export class Journal {
  readonly #sql: Sql;
  readonly #tuning: Tuning;
  #epoch = 0;
  #slots = 0;
  /** Not counting the checkpoint. */
  #chars = 0;

  constructor(sql: Sql, tuning: Tuning) {
    this.#sql = sql;
    this.#tuning = tuning;
  }

  /** The checkpoint, then each later record. */
  read(): string[] {
    const rows = this.#sql.exec<[number, number, string]>(
      "SELECT epoch, more, text FROM journal WHERE epoch = (SELECT epoch FROM journal WHERE slot = 0) ORDER BY slot",
    );
    const records: string[] = [];
    let record = "";
    for (const [epoch, more, text] of rows) {
      this.#epoch = epoch;
      record += text;
      if (more) continue;
      if (records.length > 0) this.#chars += record.length;
      records.push(record);
      record = "";
    }
    this.#slots = rows.length;
    return records;
  }

  /** Whether a record of this size may follow, given how much of the state a checkpoint would hold. */
  hasRoomFor(chars: number, stateChars: number): boolean {
    const { journalSlots, journalChars, shortJournalChars } = this.#tuning;
    const room = Math.min(journalChars, shortJournalChars + REWRITES * stateChars);
    return this.#slots > 0 && this.#slots < journalSlots && this.#chars + chars <= room;
  }

  append(record: string): void {
    this.#chars += record.length;
    this.#write(record);
  }

  checkpoint(record: string): void {
    // Slots that two epochs in a row have not reached are unlikely to be overwritten soon.
    this.#sql.exec("DELETE FROM journal WHERE slot > ? AND chars > ?", this.#slots + 1, STALE_CHARS);
    this.#epoch++;
    this.#slots = 0;
    this.#chars = 0;
    this.#write(record);
  }

  #write(record: string): void {
    const parts = pieces(record);
    for (const [i, text] of parts.entries()) {
      const more = i < parts.length - 1 ? 1 : 0;
      this.#sql.exec(
        "REPLACE INTO journal VALUES (?, ?, ?, ?, ?)",
        this.#slots++,
        this.#epoch,
        text.length,
        more,
        text,
      );
    }
  }
}
