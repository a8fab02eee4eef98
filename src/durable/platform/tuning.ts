const K = 1024;
const M = 1024 * K;

/**
 * Sizes that trade rows written against memory and time. None is part of the stored format. Tests make them tiny,
 * so that a few rows take the paths that otherwise need millions.
 */
export const TUNING = {
  /** Waking replays a checkpoint and at most this many rows and characters of journal. */
  journalSlots: 512,
  journalChars: 3 * M,
  /** A checkpoint costs no extra row, so one is made early once the journal is this long and mostly out of date. */
  shortJournalChars: 256 * K,
  /** Unflushed state up to this size goes into the checkpoint; more is flushed to a run. */
  checkpointChars: 768 * K,
  /** Waking rebuilds the unflushed entries in memory, however small the object's share then is. */
  unflushedBytes: 12 * M,
  /** A step's changed entries have no known size until they are packed. */
  unpackedEntries: 4096,
  /** What a look-up reads. Sixteen blocks make a page, which is what a write is billed for. */
  blockChars: 8 * K,
  /** A run this large gets blocks of half the size: it takes most look-ups, and is seldom rewritten. */
  largeRunChars: 12 * M,
  /** From this size on, a run's filters are held to `filterShare` of it, so that those of 1 GB fit in memory. */
  hugeRunChars: 96 * M,
  filterShare: 0.014,
  /** A section has one index and one filter, and is the unit of merging. */
  sectionChars: 2 * M,
  /** This many runs of like size are merged. Fewer means more rewriting; more means slower look-ups. */
  mergeWidth: 6,
  /** A range that goes to disk loads at least this many entries. */
  readAhead: 32,
  /** This many deletions at the front of a group are stored as one floor. */
  floorDeletes: 4,
  /** A log's newest entries stay in the journal until they fill a row of this size. */
  chunkChars: 64 * K,
  /** A segment is parsed whole. */
  segmentChars: 448 * K,
  /** How much of `/errors` and of `/late` is kept. */
  sideOutputChars: 16 * M,
  /** The size of one push, unless one commit is longer. */
  pushChars: M,
  /** The rows in one page of a snapshot that is pushed. */
  snapshotRows: 10_000,
  /** A request's rows are spilled to storage each time that they take this much memory. */
  batchBytes: 2 * M,
};

export type Tuning = Readonly<typeof TUNING>;
