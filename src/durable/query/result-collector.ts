// Gathers the result of a one-shot SELECT. That is a single step which starts from no rows, so its net changes are all
// inserts. The rows stay in memory while the isolate's budget has room for them, and otherwise spill.

import { sortEncoder } from "../../engine/core/key.ts";
import { LIMITS } from "../../engine/core/limits.ts";
import { type ResultSchema, storedTypes } from "../../engine/core/schema.ts";
import { encodeSegment, Segment } from "../../engine/core/segment/segment.ts";
import { CONTENT, HEAP_BYTES, sizeOf } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { WorkMeter } from "../../engine/core/work.ts";
import type { MemoryBudget, MemoryConsumer } from "../platform/memory-budget.ts";
import type { Sql } from "../platform/sql.ts";
import { type Refusal, refusal } from "../rpc/refusal.ts";
import { Spill } from "../storage/spill.ts";

/** A result may take this much without a claim on the budget. */
const UNCLAIMED_BYTES = 256 * 1024;
/** The least that a column takes of a row's JSON, as in `"a":1,`. */
const COLUMN_CHARS = 6;

export class ResultCollector implements MemoryConsumer {
  heapBytes = 0;
  readonly #schema: ResultSchema;
  readonly #budget: MemoryBudget;
  readonly #spill: Spill;
  /** Those after the spilled ones. */
  #rows: Row[] = [];
  #count = 0;
  #size = 0;

  constructor(schema: ResultSchema, sql: Sql, budget: MemoryBudget, meter: WorkMeter) {
    this.#schema = schema;
    this.#budget = budget;
    this.#spill = new Spill(sql, meter);
  }

  add(rows: readonly Row[]): void {
    for (const row of rows) {
      this.#rows.push(row);
      this.#size += sizeOf(row, CONTENT);
      this.heapBytes += sizeOf(row, HEAP_BYTES);
    }
    this.#count += rows.length;
    // Many small values take far more memory than their size, so they are refused once their answer is sure to be.
    const leastChars = Math.max(this.#size, this.#count * this.#schema.columns.length * COLUMN_CHARS);
    if (leastChars > LIMITS.oneShotBytes) throw tooLarge();
    this.enforceBudget();
  }

  enforceBudget(): void {
    if (this.heapBytes <= UNCLAIMED_BYTES || this.heapBytes <= this.#budget.claim(this).share) return;
    this.#spill.add(segmentOf(this.#rows));
    this.#rows = [];
    this.heapBytes = 0;
  }

  /** Spilling needs storage, so it waits for the next `enforceBudget`. */
  shrink(): void {}

  /** The rows in order, as a segment. */
  finish(): string {
    const spilled = [...this.#spill.texts().flatMap((text) => new Segment(text).rows())];
    const segment = segmentOf(this.#sorted(spilled.concat(this.#rows)));
    if (segment.length > LIMITS.oneShotBytes) throw tooLarge();
    return segment;
  }

  close(): void {
    this.#budget.release(this);
    this.#spill.discard();
  }

  /** Also drops the hidden sort keys. */
  #sorted(rows: Row[]): Row[] {
    const { order, columns } = this.#schema;
    if (order.length === 0) return rows;
    const keyOf = sortEncoder(storedTypes(this.#schema), order);
    const keyed = rows.map((row) => ({ row, key: keyOf(row) }));
    keyed.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0));
    return keyed.map(({ row }) => row.slice(0, columns.length));
  }
}

function segmentOf(rows: Row[]): string {
  return encodeSegment({ rows, ops: null, watermarks: [], idle: false });
}

function tooLarge(): Refusal {
  const limits = `${LIMITS.oneShotRows} rows or ${LIMITS.oneShotBytes / 2 ** 20} MB`;
  return refusal(
    413,
    "result_too_large",
    `The result is over ${limits}. Add a LIMIT, or create a query and page through its rows.`,
  );
}
