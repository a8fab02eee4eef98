// The write-ahead log: the last checkpoint, and a record for each commit since. Its rows are numbered by the column
// `slot`. A checkpoint starts a new *epoch* at row 0, and later records overwrite the old epoch's rows, because a
// delete is billed like a write. Rows of an earlier epoch are ignored.

import type { Sql } from "../platform/sql.ts";
import type { Tuning } from "../platform/tuning.ts";
import { pieces } from "./pieces.ts";

/** A row of an earlier epoch that is longer than this takes enough space to be worth a billed delete. */
const STALE_CHARS = 32 * 1024;
/** A checkpoint is worth its work once the journal is this many times as long as the state that it would hold. */
const MAX_AMPLIFICATION = 4;

export class Journal {
  readonly #sql: Sql;
  readonly #tuning: Tuning;
  #epoch = 0;
  #rows = 0;
  /** The length of the records after the checkpoint. */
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
    this.#rows = rows.length;
    return records;
  }

  /** Whether a record of this size may follow, given how much of the state a checkpoint would hold. */
  hasRoomFor(chars: number, stateChars: number): boolean {
    const { journalSlots, journalChars, shortJournalChars } = this.#tuning;
    const room = Math.min(journalChars, shortJournalChars + MAX_AMPLIFICATION * stateChars);
    return this.#rows > 0 && this.#rows < journalSlots && this.#chars + chars <= room;
  }

  append(record: string): void {
    this.#chars += record.length;
    this.#write(record);
  }

  checkpoint(record: string): void {
    // Rows that two epochs in a row have not reached are unlikely to be overwritten soon.
    this.#sql.exec("DELETE FROM journal WHERE slot > ? AND chars > ?", this.#rows + 1, STALE_CHARS);
    this.#epoch++;
    this.#rows = 0;
    this.#chars = 0;
    this.#write(record);
  }

  #write(record: string): void {
    const parts = pieces(record);
    for (const [i, text] of parts.entries()) {
      const more = i < parts.length - 1 ? 1 : 0;
      this.#sql.exec("REPLACE INTO journal VALUES (?, ?, ?, ?, ?)", this.#rows++, this.#epoch, text.length, more, text);
    }
  }
}
