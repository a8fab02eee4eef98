// The one way by which rows enter a table, whether they come from a request, a query or datagen: an `IngestBatch`
// checks them, and an `Appender` logs them inside a commit.

import type { TableDefinition } from "../../engine/core/schema.ts";
import { INSERT, NO_WATERMARK, Segment } from "../../engine/core/segment/segment.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { formatWatermark, rowWriter } from "../../engine/formats/output.ts";
import { RowCompleter } from "../../engine/runtime/row-completer.ts";
import type { Clock } from "../platform/clock.ts";
import type { Relation } from "../relation/relation.ts";
import type { StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import type { Store } from "../storage/store.ts";
import type { Committer } from "../task/committer.ts";
import type { TaskContext } from "../task/task.ts";
import type { AppenderSettings } from "./appender.ts";
import { Appender } from "./appender.ts";
import type { IngestResult } from "./idempotency.ts";
import type { Activity } from "./idleness.ts";
import { IngestBatch } from "./ingest-batch.ts";
import { RetractionIndex } from "./retraction-index.ts";

interface TableProgress {
  readonly rowsIn: number;
  readonly last: Activity;
}

export class TableWriter {
  readonly #clock: Clock;
  readonly #store: Store;
  readonly #committer: Committer;
  readonly #settings: AppenderSettings;
  readonly #stored: StoredDocument<TableProgress>;

  constructor(table: TableDefinition, { platform, store }: TaskContext, relation: Relation, committer: Committer) {
    this.#clock = platform.clock;
    this.#store = store;
    this.#committer = committer;
    this.#settings = {
      table,
      relation,
      completer: new RowCompleter(table, platform.random),
      retractionIndex: RetractionIndex.of(table, store.state),
      batchBytes: platform.tuning.batchBytes,
    };
    this.#stored = storedDocument(store, "progress");
  }

  get progress(): TableProgress {
    return this.#stored.get() ?? { rowsIn: 0, last: { at: this.#clock.now(), watermark: NO_WATERMARK } };
  }

  /** The clock, held from going back. */
  get now(): number {
    return Math.max(this.#clock.now(), this.progress.last.at);
  }

  /** Stores the time of creation, from which a table that is never written to counts its idleness. */
  start(): void {
    this.#committer.commit(() => this.#stored.set(this.progress));
  }

  commit<T>(work: (appender: Appender) => T): T {
    return this.#committer.commit(() => {
      const appender = new Appender(this.#settings, this.now);
      const result = work(appender);
      appender.flush();
      return result;
    });
  }

  /** A request's body can be of any size, so its batch spills to storage. Other batches stay in memory. */
  newBatch(source: "request" | "memory"): IngestBatch {
    const openSpill = source === "request" ? () => this.#store.spill() : null;
    return new IngestBatch({ ...this.#settings, now: this.now, openSpill });
  }

  append(appender: Appender, batch: IngestBatch, ownRowsOnly = false): IngestResult {
    const counts = appender.append(batch, ownRowsOnly);
    if (counts.accepted > 0) this.recordActivity(appender, counts.accepted);
    return { ...counts, watermark: formatWatermark(appender.watermark, this.#settings.table.watermarkType) };
  }

  /**
   * The segment holds the physical columns. A query cannot be refused, so its bad rows are skipped and kept as errors.
   */
  appendSegment(appender: Appender, segment: string, from: "query" | "values"): IngestResult {
    const { columns } = this.#settings.table;
    const physical = columns.filter((column) => column.source === "physical");
    const sources = columns.map((column) => (column.source === "physical" ? physical.indexOf(column) : -1));
    const write = rowWriter(physical, { numbers: "number" });
    const batch = this.newBatch("memory");
    batch.skipsBadRows = from === "query";
    const { rows, ops } = new Segment(segment).changes();
    for (const [i, given] of rows.entries()) {
      const row: Row = sources.map((source) => (source < 0 ? null : given[source]));
      batch.add(row, ops?.[i] ?? INSERT, i + 1, () => write(given));
    }
    batch.check();
    return this.append(appender, batch, from === "query");
  }

  recordActivity({ watermark }: Appender, rows: number): void {
    this.#stored.set({ rowsIn: this.progress.rowsIn + rows, last: { at: this.now, watermark } });
  }
}
