// Paces a datagen table: a second's rows at a time. It stores only how many it has made and when the next are due.
import { Datagen } from "../../engine/connectors/datagen.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import { INSERT } from "../../engine/core/segment/segment.ts";
import { rowFootprint } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { rowWriter } from "../../engine/formats/output.ts";
import type { Outputs } from "../exchange/outputs.ts";
import { NEVER } from "../platform/clock.ts";
import type { Changelog } from "../relation/changelog.ts";
import type { DocumentStore, StoredDocument } from "../storage/documents.ts";
import { storedDocument } from "../storage/documents.ts";
import type { GivenRow } from "./writer.ts";

interface DatagenProgress {
  readonly made: number;
  /** Null once a bounded table has ended. */
  readonly dueAt: number | null;
}

/** What an unbounded table keeps, unless it has a retention of its own. */
const UNBOUNDED_RETENTION_MS = 300_000;
const COMMIT_BYTES = 8 * 2 ** 20;
/** An unbounded table waits when even its fastest reader is this many commits behind. */
const MOST_COMMITS_AHEAD = 10;

export class DatagenSource {
  readonly #datagen: Datagen;
  readonly #write: (row: Row) => string;
  readonly #rowsPerCommit: number;
  readonly #stored: StoredDocument<DatagenProgress>;

  constructor(table: TableDefinition, id: string, store: DocumentStore) {
    const seed = Number.parseInt(id.slice(0, 8), 16);
    this.#datagen = new Datagen(table, seed);
    this.#write = rowWriter(table.columns, { numbers: "number" });
    const rowsThatFit = Math.ceil(COMMIT_BYTES / rowFootprint(this.#datagen.rowBytes, table.columns.length));
    this.#rowsPerCommit = Math.min(this.#datagen.rowsPerSecond, rowsThatFit);
    this.#stored = storedDocument(store, "generated");
  }

  get defaultRetention(): number | null {
    return this.#datagen.total === null ? UNBOUNDED_RETENTION_MS : null;
  }

  /** When the next rows are due. Never while the readers lag: the alarm for their pushes then checks again. */
  nextDue(log: Changelog, outputs: Outputs): number {
    const isBounded = this.#datagen.total !== null;
    const isWanted = isBounded || outputs.anyHasRead(log.rowCount - MOST_COMMITS_AHEAD * this.#rowsPerCommit);
    return isWanted ? (this.#progress.dueAt ?? NEVER) : NEVER;
  }

  /** Whether a bounded table has made its last row. */
  get hasEnded(): boolean {
    return this.#progress.dueAt === null;
  }

  /** Makes the rows that are due. Take them all, inside a commit. */
  *generate(now: number): Generator<GivenRow, void> {
    const { total, rowsPerSecond } = this.#datagen;
    const { made, dueAt } = this.#progress;
    const end = Math.min(made + this.#rowsPerCommit, total ?? Number.POSITIVE_INFINITY);
    for (let index = made; index < end; index++) {
      const row = this.#datagen.row(index, now);
      yield { row, op: INSERT, number: index + 1, text: () => this.#write(row) };
    }
    // A late alarm is made up for, but a long stop is not.
    const from = dueAt !== null && dueAt > now - 1000 ? dueAt : now;
    const next = end === total ? null : from + (1000 * (end - made)) / rowsPerSecond;
    this.#stored.set({ made: end, dueAt: next });
  }

  get #progress(): DatagenProgress {
    return this.#stored.get() ?? { made: 0, dueAt: 0 };
  }
}
