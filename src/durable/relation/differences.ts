// How an updating relation's rows differ from a snapshot's, sorted by position. The differences gather in a buffer in
// memory. A full buffer is spilled as a sorted run to a temporary table, and the runs are compacted as those of state.

import { pack, unpack } from "../../engine/core/pack.ts";
import { JSON_CHARS, sizeOf } from "../../engine/core/size.ts";
import { END } from "../../engine/core/state.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { Levels } from "../storage/lsm/levels.ts";
import { line } from "../storage/lsm/lines.ts";
import { emptyManifest, emptyRun } from "../storage/lsm/manifest.ts";
import { createPageTable, Pages } from "../storage/lsm/pages.ts";
import { RunWriter } from "../storage/lsm/run-writer.ts";
import { metered } from "../storage/metered-sql.ts";
import type { Store } from "../storage/store.ts";
import { TemporaryTable } from "../storage/temporary.ts";

/** The memory that a difference takes beside its position and its row. */
const DIFFERENCE_BYTES = 160;
/** A spilled key is the position and then the number of the spill, so that compaction keeps every spill's line. */
const SPILL_DIGITS = 9;

export interface Difference {
  readonly position: string;
  /** How many more rows the position has now than in the snapshot. */
  gained: number;
  /** The first row that was retracted here. If the snapshot has a row here, it is this, or else the current one. */
  row: Row | null;
}

/** Gives the next difference in order of position, or undefined after the last. */
export type DifferenceIterator = () => Difference | undefined;

export class DifferenceBuffer {
  bytes = 0;
  readonly #byPosition = new Map<string, Difference>();
  readonly #differences: Difference[] = [];
  #isSorted = true;

  get size(): number {
    return this.#differences.length;
  }

  add(position: string, row: Row, weight: number): void {
    let difference = this.#byPosition.get(position);
    if (difference === undefined) {
      difference = { position, gained: 0, row: null };
      this.#byPosition.set(position, difference);
      this.#differences.push(difference);
      this.#isSorted = false;
      this.bytes += DIFFERENCE_BYTES + position.length;
    }
    difference.gained += weight;
    if (weight > 0 || difference.row !== null) return;
    difference.row = row;
    this.bytes += 2 * sizeOf(row, JSON_CHARS);
  }

  sorted(): readonly Difference[] {
    if (!this.#isSorted) this.#differences.sort((a, b) => (a.position < b.position ? -1 : 1));
    this.#isSorted = true;
    return this.#differences;
  }

  iterator(from: string): DifferenceIterator {
    const differences = this.sorted();
    let next = differences.findIndex(({ position }) => position >= from);
    return () => (next < 0 ? undefined : differences[next++]);
  }
}

export class SpilledDifferences {
  readonly #store: Store;
  readonly #table: TemporaryTable;
  readonly #pages: Pages;
  readonly #levels: Levels;
  #spills = 0;

  constructor(store: Store) {
    this.#store = store;
    this.#table = new TemporaryTable(store.sql);
    this.#pages = new Pages(metered(store.sql, store.meter), this.#table.name);
    this.#levels = new Levels(this.#pages, store.tuning, emptyManifest());
  }

  /** If it throws, only `drop` may follow. */
  add(buffer: DifferenceBuffer): void {
    const { sql, tuning } = this.#store;
    const spill = String(this.#spills++).padStart(SPILL_DIGITS, "0");
    sql.transaction(() => {
      this.#table.create(() => createPageTable(sql, this.#table.name));
      const run = emptyRun();
      const writer = new RunWriter(this.#pages, tuning, run, 0);
      for (const { position, gained, row } of buffer.sorted()) {
        const key = position + spill;
        writer.add(key, line(key, pack([gained, row])));
      }
      writer.finishFile();
      run.liveCharsDelta = run.chars;
      this.#levels.addFlushedRun(run);
      this.#levels.compact();
      this.#levels.endCommit();
    });
  }

  /** A position comes once for each spill that has it, the oldest first. */
  iterator(from: string): DifferenceIterator {
    const lines = this.#levels.runs.valueIterator(from, END);
    return () => {
      const found = lines.next();
      if (found === undefined) return undefined;
      // The cast holds because `add` packed it so.
      const [gained, row] = unpack(found.value) as [number, Row | null];
      return { position: found.key.slice(0, -SPILL_DIGITS), gained, row };
    };
  }

  drop(): void {
    this.#table.drop();
  }
}

/** Adds up the differences of each position. */
export function mergeDifferences(older: DifferenceIterator, newer: DifferenceIterator): DifferenceIterator {
  let nextOlder = older();
  let nextNewer = newer();
  return () => {
    const isOlderFirst =
      nextNewer === undefined || (nextOlder !== undefined && nextOlder.position < nextNewer.position);
    const first = isOlderFirst ? nextOlder : nextNewer;
    if (first === undefined) return undefined;
    const sum: Difference = { position: first.position, gained: 0, row: null };
    for (; nextOlder?.position === sum.position; nextOlder = older()) addTo(sum, nextOlder);
    for (; nextNewer?.position === sum.position; nextNewer = newer()) addTo(sum, nextNewer);
    return sum;
  };
}

function addTo(sum: Difference, later: Difference): void {
  sum.gained += later.gained;
  sum.row ??= later.row;
}
