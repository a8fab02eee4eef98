// What the model tests need that also runs inside workerd.
import type { Sql } from "../../src/durable/platform/sql.ts";
import { TUNING, type Tuning } from "../../src/durable/platform/tuning.ts";

/** So small that a few hundred entries make many runs, SST files, compactions and chunks. */
export const TINY: Tuning = {
  ...TUNING,
  journalSlots: 6,
  journalChars: 3000,
  checkpointChars: 600,
  unpackedEntries: 16,
  blockChars: 48,
  largeRunChars: 8000,
  hugeRunChars: 12_000,
  sstFileChars: 700,
  mergeWidth: 3,
  readAhead: 2,
  rangeTombstoneDeletes: 2,
  chunkChars: 1200,
  segmentChars: 300,
  sideOutputChars: 4000,
  undoBytes: 1500,
};

/**
 * Drops the tables of a store, as the platform's `deleteAll` would. It spares any other, so that a test sees leftovers.
 */
export function dropStoreTables(sql: Sql): void {
  for (const name of ["format", "journal", "chunks", "pages"]) sql.exec(`DROP TABLE IF EXISTS ${name}`);
}

/** Gives a whole number below its argument. The same seed gives the same sequence. */
export type Dice = (sides: number) => number;

export function dice(seed: number): Dice {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return (sides) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * sides);
  };
}
