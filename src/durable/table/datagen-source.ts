// Paces a datagen table: a second's rows at a time. It stores only how many it has made and when the next are due.
import { Datagen } from "../../engine/connectors/datagen.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import { rowFootprint } from "../../engine/core/size.ts";
import type { Row } from "../../engine/core/types/value.ts";
import type { Feed } from "../task/committer.ts";

interface Progress {
  readonly made: number;
  /** Null once a bounded table has ended. */
  readonly dueAt: number | null;
}

/** What an unbounded table keeps, unless it has a retention of its own. */
export const GENERATED_RETENTION_MS = 300_000;
const COMMIT_BYTES = 8 * 2 ** 20;
/** An unbounded table waits when even its fastest reader is this many commits behind. */
const LEAD = 10;

export class Generator {
  readonly #datagen: Datagen;
  readonly #perCommit: number;

  constructor(table: TableDefinition, id: string) {
    this.#datagen = new Datagen(table, Number.parseInt(id.slice(0, 8), 16));
    const fit = Math.ceil(COMMIT_BYTES / rowFootprint(this.#datagen.rowBytes, table.columns.length));
    this.#perCommit = Math.min(this.#datagen.rowsPerSecond, fit);
  }

  get isBounded(): boolean {
    return this.#datagen.total !== null;
  }

  /** Infinity while it is stopped. What starts it again is a push, whose own alarm asks anew. */
  nextTick(feed: Feed): number {
    const behind = feed.head().rows - LEAD * this.#perCommit;
    const wanted =
      this.isBounded || feed.outbox.links.some((link) => link.isRunning && link.state.offset.rows >= behind);
    return (wanted ? progressOf(feed).dueAt : null) ?? Number.POSITIVE_INFINITY;
  }

  /** Makes the rows that are due, in a commit. Gives whether they were the last. */
  generate(feed: Feed, now: number, take: (row: Row, index: number) => void): boolean {
    const { total, rowsPerSecond } = this.#datagen;
    const { made, dueAt } = progressOf(feed);
    const end = Math.min(made + this.#perCommit, total ?? Number.POSITIVE_INFINITY);
    for (let index = made; index < end; index++) take(this.#datagen.row(index, now), index);
    // A late alarm is made up for, but a long stop is not.
    const from = dueAt !== null && dueAt > now - 1000 ? dueAt : now;
    const next = end === total ? null : from + (1000 * (end - made)) / rowsPerSecond;
    feed.store.set("generated", { made: end, dueAt: next } satisfies Progress);
    return end === total;
  }
}

function progressOf({ store }: Feed): Progress {
  return store.get<Progress>("generated") ?? { made: 0, dueAt: 0 };
}
