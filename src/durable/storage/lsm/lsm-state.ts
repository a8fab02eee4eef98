// What the tree and its states ask of each other. A state is one value state or map state, with its own state id.
import type { Memtable } from "./memtable.ts";
import type { SortedRuns } from "./sorted-runs.ts";

export type LineSink = (key: string, packed: string) => void;

/** What a state needs of the tree. */
export interface LsmContext {
  readonly memtable: Memtable;
  /** Loads the tree if it is closed, which refills the memtable. So a miss in memory counts only after this call. */
  runs(): SortedRuns;
  /** Call it last in any operation that added memory. It may pack, flush and evict entries. */
  enforceBudget(): void;
}

/** What the tree needs of a state. No entry is dirty during `unflushedLines` or `flush`. */
export interface LsmState {
  /** Takes a line from the journal. `key` lacks the state id. */
  replay(key: string, packed: string): void;
  /** Gives the lines for a checkpoint, in any order. */
  unflushedLines(sink: LineSink): void;
  /** Gives the lines for a sorted run, in order, and makes its entries clean. */
  flush(runs: SortedRuns, sink: LineSink): void;
  /** Drops clean entries while `isOverBudget`. Those used since the last eviction go only if `evenRecent`. */
  evict(evenRecent: boolean, isOverBudget: () => boolean): void;
  clear(): void;
}
