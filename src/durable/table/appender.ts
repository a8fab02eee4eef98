// Turns checked rows into the table's changelog, inside one commit. An upsert becomes -U and +U, a retraction gets
// the whole old row, and a mark follows each row that moves the watermark.

import type { TableDefinition } from "../../engine/core/schema.ts";
import {
  DELETE,
  type DeleteTime,
  INSERT,
  type RowKind,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  weightOf,
} from "../../engine/core/segment/segment.ts";
import { CONTENT, rowFootprint, sizeOf } from "../../engine/core/size.ts";
import { type Row, sameValue } from "../../engine/core/types/value.ts";
import type { RowCompleter } from "../../engine/runtime/row-completer.ts";
import type { Relation } from "../relation/relation.ts";
import { type Batch, badRows, type Intake, noteOf } from "./ingest-batch.ts";
import type { Copies } from "./retraction-index.ts";

export interface AppenderSettings {
  readonly table: TableDefinition;
  readonly completer: RowCompleter;
  readonly relation: Relation;
  readonly copies: Copies | null;
  readonly batchBytes: number;
}

export interface Counts {
  accepted: number;
  rejected: number;
}

export class Appender {
  watermark: number;
  readonly #settings: AppenderSettings;
  /** Never less than in an earlier commit. */
  readonly #now: number;
  readonly #stamps: boolean;
  #idle: boolean;
  #rows: Row[] = [];
  #ops: RowKind[] = [];
  #watermarks: number[] = [];
  #deleteTimes: DeleteTime[] = [];
  /** Of the rows that are not yet logged. */
  #bytes = 0;

  constructor(settings: AppenderSettings, now: number) {
    this.#settings = settings;
    this.#now = now;
    this.#stamps = settings.table.columns.some((column) => column.source === "ingestionTime");
    this.watermark = settings.relation.log.watermark;
    this.#idle = settings.relation.log.idle;
  }

  /**
   * Throws for a bad row that may not be skipped. With `ownRowsOnly`, a retraction leaves a key alone that has since
   * got another value: it is then some other writer's.
   */
  take(intake: Intake, ownRowsOnly = false): Counts {
    const counts = { accepted: 0, rejected: intake.rejected };
    for (const batch of intake.batches()) {
      for (const note of batch.notes) this.#settings.relation.errors.add(note);
      // Commits come in another order than requests began, and ingestion time must follow the commits.
      if (this.#stamps) this.#stamp(batch);
      const { key, changelogMode } = this.#settings.table;
      if (key !== null) this.#upsert(batch, key, ownRowsOnly);
      else if (changelogMode === "append") for (const row of batch.rows) this.#log(row, INSERT);
      else this.#change(batch, counts, intake.skipsBadRows);
      if (key !== null || changelogMode === "append") counts.accepted += batch.rows.length;
      this.#bytes += intake.bytes;
      if (this.#bytes > this.#settings.batchBytes) this.flush();
    }
    if (counts.accepted > 0) this.#idle = false;
    return counts;
  }

  advance(watermark: number): void {
    if (watermark <= this.watermark) return;
    this.watermark = watermark;
    const watermarks = this.#watermarks;
    if (watermarks[watermarks.length - 2] === this.#rows.length) watermarks[watermarks.length - 1] = watermark;
    else watermarks.push(this.#rows.length, watermark);
  }

  setIdle(idle: boolean): void {
    this.#idle = idle;
  }

  flush(): void {
    const [rows, watermarks, deleteTimes] = [this.#rows, this.#watermarks, this.#deleteTimes];
    const ops = this.#ops.some((op) => op !== INSERT) ? this.#ops : null;
    // An updating table flushes in the middle of a batch, before it has counted the batch.
    const chars = this.#settings.table.changelogMode === "append" ? this.#bytes : undefined;
    const idle = this.#idle && rows.length === 0;
    this.#settings.relation.log.append({ rows, ops, watermarks, idle, deleteTimes, chars }, this.#now);
    [this.#rows, this.#ops, this.#watermarks, this.#deleteTimes, this.#bytes] = [[], [], [], [], 0];
  }

  #stamp({ rows, ops }: Batch): void {
    for (let i = 0; i < rows.length; i++) {
      if (weightOf(ops[i]) < 0) continue;
      const stamped = rows[i].slice();
      // A computed column may fail at this time though not at the earlier one, and then the earlier values stand.
      if (this.#settings.completer.complete(stamped, this.#now) === null) rows[i] = stamped;
    }
  }

  #upsert({ rows, ops }: Batch, key: readonly number[], ownRowsOnly: boolean): void {
    const { current } = this.#settings.relation;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (this.#bytes > this.#settings.batchBytes) this.flush();
      if (weightOf(ops[i]) > 0) {
        const old = current.find(row);
        if (old) this.#remove(old, UPDATE_BEFORE);
        this.#add(row, old ? UPDATE_AFTER : INSERT);
        continue;
      }
      const replaced = ops[i] === UPDATE_BEFORE && ops[i + 1] === UPDATE_AFTER && agree(row, rows[i + 1], key);
      const old = replaced ? undefined : current.find(row);
      if (old && (!ownRowsOnly || this.#isSame(old, row))) this.#delete(old, row);
    }
  }

  #delete(old: Row, sent: Row): void {
    const { completer } = this.#settings;
    const later = completer.atDeletion(sent, old, this.#now);
    this.#remove(old, DELETE);
    if (later === null) return;
    this.#deleteTimes.push([this.#rows.length - 1, completer.eventTime(later)]);
    this.advance(completer.watermark(later) ?? this.watermark);
  }

  #change({ rows, ops, origins }: Batch, counts: Counts, skipsBadRows: boolean): void {
    const { relation, copies } = this.#settings;
    for (let i = 0; i < rows.length; i++) {
      const [record, text] = origins[i];
      if (origins[i - 1]?.[0] !== record) counts.accepted++;
      if (weightOf(ops[i]) > 0) {
        this.#add(rows[i], ops[i]);
        continue;
      }
      const old = (copies ?? relation.current).find(rows[i]);
      if (old) {
        if (this.#bytes > this.#settings.batchBytes) this.flush();
        this.#remove(old, ops[i]);
        continue;
      }
      const bad = { row: record, column: null, message: "This retracts a row that the table does not hold." };
      if (!skipsBadRows) throw badRows([bad]);
      relation.errors.add(noteOf({ ...bad, text }, this.#now));
      counts.accepted--;
      counts.rejected++;
      if (origins[i + 1]?.[0] === record) i++;
    }
  }

  #add(row: Row, op: RowKind): void {
    this.#settings.relation.current.add(row);
    this.#settings.copies?.count(row, 1);
    this.#log(row, op);
  }

  #remove(old: Row, op: RowKind): void {
    this.#settings.relation.current.remove(old);
    this.#settings.copies?.count(old, -1);
    this.#rows.push(old);
    this.#ops.push(op);
    this.#bytes += rowFootprint(sizeOf(old, CONTENT), old.length);
  }

  #log(row: Row, op: RowKind): void {
    this.#rows.push(row);
    this.#ops.push(op);
    if (this.#settings.table.watermark === null) return;
    const watermark = this.#settings.completer.watermark(row);
    if (watermark !== null) this.advance(watermark);
  }

  #isSame(a: Row, b: Row): boolean {
    return this.#settings.table.columns.every((column, i) => column.source !== "physical" || sameValue(a[i], b[i]));
  }
}

function agree(a: Row, b: Row, columns: readonly number[]): boolean {
  return columns.every((column) => sameValue(a[column], b[column]));
}
