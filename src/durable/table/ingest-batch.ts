// The rows of one request on their way to a commit. They are checked as they come and held in memory, or staged in
// storage once there are many. Nothing here changes the table, so a request can be refused at any point.

import { LIMITS } from "../../engine/core/limits.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import {
  encodeSegment,
  INSERT,
  type RowKind,
  Segment,
  UPDATE_BEFORE,
  weightOf,
} from "../../engine/core/segment/segment.ts";
import { CONTENT, rowFootprint, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { BadRow } from "../../engine/formats/input.ts";
import type { RowCompleter } from "../../engine/runtime/row-completer.ts";
import type { RowProblem } from "../rpc/problem.ts";
import { type Refusal, refusal } from "../rpc/refusal.ts";
import type { Spill } from "../storage/spill.ts";

export interface Batch {
  /** Complete, except for retractions. */
  readonly rows: Row[];
  readonly ops: RowKind[];
  /** The record that each row came from, and a retraction's text. Only a changelog table with no key needs them. */
  readonly origins: [record: number, text: string][];
  /** For `/errors`. */
  readonly notes: string[];
}

/** A refusal lists this many bad rows, and the rest of the body is not read. */
const LISTED_ROWS = 20;

export interface IntakeSettings {
  readonly table: TableDefinition;
  readonly completer: RowCompleter;
  readonly batchBytes: number;
  readonly now: number;
  /** Null for rows whose number is bounded, and which all stay in memory. */
  readonly stage: (() => Spill) | null;
}

export class Intake {
  skipsBadRows = false;
  /** Rows that were skipped. */
  rejected = 0;
  readonly #settings: IntakeSettings;
  readonly #keepsOrigins: boolean;
  readonly #refused: RowProblem[] = [];
  #batch = emptyBatch();
  #bytes = 0;
  #stage: Spill | null = null;

  constructor(settings: IntakeSettings) {
    this.#settings = settings;
    this.#keepsOrigins = settings.table.changelogMode === "updating" && settings.table.key === null;
  }

  /** Infinity once any are staged. */
  get bytes(): number {
    return this.#stage ? Number.POSITIVE_INFINITY : this.#bytes;
  }

  /** The row has a slot for every column. `text` is asked for only when it is needed. */
  add(row: Row, op: RowKind, record: number, text: string | (() => string)): void {
    const adds = weightOf(op) > 0;
    let fault = adds ? this.#settings.completer.complete(row, this.#settings.now) : this.#missingKey(row);
    const size = sizeOf(row, CONTENT);
    if (size > LIMITS.rowBytes) fault ??= { column: null, message: `The row is over ${LIMITS.rowBytes / 2 ** 20} MB.` };
    if (fault !== null) {
      this.#dropOtherHalf(record);
      this.reject({ ...fault, row: record, text: textOf(text) });
      return;
    }
    const batch = this.#batch;
    batch.rows.push(row);
    batch.ops.push(op);
    if (this.#keepsOrigins) batch.origins.push([record, adds ? "" : textOf(text)]);
    this.#bytes += rowFootprint(typeof text === "string" ? Math.max(size, text.length) : size, row.length);
    // The halves of an update stay in one batch.
    if (this.#bytes > this.#settings.batchBytes + (op === UPDATE_BEFORE ? 2 * LIMITS.rowBytes : 0)) this.#spill();
  }

  reject(bad: BadRow): void {
    if (!this.skipsBadRows) {
      this.#refused.push({ row: bad.row, column: bad.column, message: bad.message });
      if (this.#refused.length >= LISTED_ROWS) this.check();
      return;
    }
    const note = noteOf(bad, this.#settings.now);
    this.rejected++;
    this.#batch.notes.push(note);
    this.#bytes += note.length;
    if (this.#bytes > this.#settings.batchBytes) this.#spill();
  }

  /** Refuses the request if it had a bad row that may not be skipped. */
  check(): void {
    if (this.#refused.length > 0) throw badRows(this.#refused);
  }

  *batches(): Generator<Batch> {
    for (const text of this.#stage?.texts() ?? []) {
      const end = text.indexOf("\n");
      const { rows, ops } = new Segment(text.slice(end + 1)).changes();
      yield { rows, ops: ops ?? rows.map(() => INSERT), ...JSON.parse(text.slice(0, end)) };
    }
    yield this.#batch;
  }

  discard(): void {
    this.#stage?.discard();
  }

  #spill(): void {
    if (this.#settings.stage === null) return;
    const { rows, ops, origins, notes } = this.#batch;
    this.#batch = emptyBatch();
    this.#bytes = 0;
    if (this.#refused.length > 0) return;
    this.#stage ??= this.#settings.stage();
    const segment = encodeSegment({
      rows,
      ops: ops.some((op) => op !== INSERT) ? ops : null,
      watermarks: [],
      idle: false,
    });
    this.#stage.add(`${JSON.stringify({ origins, notes })}\n${segment}`);
  }

  /** Debezium's update is one record, so its retraction goes with its bad new row. */
  #dropOtherHalf(record: number): void {
    const { rows, ops, origins } = this.#batch;
    if (origins.at(-1)?.[0] === record) for (const list of [rows, ops, origins]) list.pop();
  }

  #missingKey(row: Row): Pick<BadRow, "column" | "message"> | null {
    const { key, columns } = this.#settings.table;
    const missing = key?.find((column) => row[column] === null);
    if (missing === undefined) return null;
    return { column: columns[missing].name, message: "A retraction needs every column of the primary key." };
  }
}

export function noteOf({ row, column, message, text }: BadRow, now: number): string {
  return JSON.stringify({ message, column, row, input: text, time: new Date(now).toISOString() });
}

export function badRows(errors: readonly RowProblem[]): Refusal {
  const [{ row, column, message }] = errors;
  const place = `Row ${row}${column === null ? "" : `, column \`${column}\``}`;
  const detail = `${place}: ${message} No row was added. Correct the rows, or post them with ?on_error=skip.`;
  return refusal(422, "bad_rows", detail, { errors });
}

function textOf(text: string | (() => string)): string {
  return typeof text === "string" ? text : text();
}

function emptyBatch(): Batch {
  return { rows: [], ops: [], origins: [], notes: [] };
}
