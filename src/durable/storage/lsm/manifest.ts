// The manifest lists the sorted runs of the tree and their SST files. `stored-manifest.ts` has its stored form.

/** A stretch of a run with one index and one Bloom filter. It is stored as pages. */
export interface SstFile {
  /** At or below its first key, and above every key of the file before. */
  readonly lowerBound: string;
  /** The page with its filter, its index and the list of its other pages. */
  readonly headPage: number;
}

/** Sorted lines that never change, cut into files whose keys do not overlap. */
export interface SortedRun {
  readonly files: SstFile[];
  /** Above every key, and above the whole of its last group, since a range tombstone can reach past the last key. */
  upperBound: string;
  chars: number;
  /** By how much the run changed the size of the live state. An estimate, except in the oldest run. */
  liveCharsDelta: number;
  hasRangeTombstones: boolean;
}

/** A compaction in progress. */
export interface Compaction {
  /** Newest first. */
  readonly inputs: SortedRun[];
  readonly output: SortedRun;
  /** The last key that was merged, or END once there is no other. */
  lastKey: string;
  /** For each input, and last for the output: a range tombstone covers its lines below this key. */
  readonly deletedBelow: string[];
}

/** As in RocksDB's universal compaction, a level is one sorted run. A compaction takes the place of its inputs. */
export type Level = SortedRun | Compaction;

export interface PageAllocation {
  /** The lowest page id that was never used. */
  next: number;
  free: number[];
}

export interface Manifest {
  /** Newest first. */
  readonly levels: Level[];
  readonly allocation: PageAllocation;
}

export function emptyManifest(): Manifest {
  return { levels: [], allocation: { next: 1, free: [] } };
}

export function emptyRun(): SortedRun {
  return { files: [], upperBound: "", chars: 0, liveCharsDelta: 0, hasRangeTombstones: false };
}

export function isCompaction(level: Level): level is Compaction {
  return "inputs" in level;
}

/** A compaction counts as its inputs until it ends. */
export function runsOf(level: Level): SortedRun[] {
  return isCompaction(level) ? level.inputs : [level];
}

export function total(runs: readonly SortedRun[], field: "chars" | "liveCharsDelta"): number {
  return runs.reduce((sum, run) => sum + run[field], 0);
}

/** The position of the last file that starts at or below the key, or -1. */
export function findFile({ files }: SortedRun, key: string): number {
  let low = 0;
  let high = files.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (files[middle].lowerBound <= key) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
