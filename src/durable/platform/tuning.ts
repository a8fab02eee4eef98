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
  /** The most memory for unflushed entries. Waking must rebuild them all, however small the object's share then is. */
  unflushedBytes: 12 * M,
  /** Dirty entries have no known size until they are packed, so they are packed whenever there are this many. */
  unpackedEntries: 4096,
  /** What a look-up reads. Sixteen blocks make a page, which is what a write is billed for. */
  blockChars: 8 * K,
  /** A run this large gets blocks of half the size: it takes most look-ups, and is seldom rewritten. */
  largeRunChars: 12 * M,
  /**
   * From this size on, a run's Bloom filters get only `filterShare` of its size, so that those of 1 GB fit in memory.
   */
  hugeRunChars: 96 * M,
  filterShare: 0.014,
  /** An SST file has one index and one Bloom filter, and compaction writes one file at a time. */
  sstFileChars: 2 * M,
  /** This many runs of similar size are compacted. Fewer means more rewriting; more means slower look-ups. */
  mergeWidth: 6,
  /** A range read that goes to disk loads at least this many entries. */
  readAhead: 32,
  /** This many deletions at the front of a group are stored as one range tombstone. */
  rangeTombstoneDeletes: 4,
  /** A log's newest entries stay in the journal until they fill a row of this size. */
  chunkChars: 64 * K,
  /** The size of a segment, which bounds what a reader must decode at once. */
  segmentChars: 448 * K,
  /** How much of `/errors` and of `/late` is kept. */
  sideOutputChars: 16 * M,
  /** The size of one push, unless one commit is longer. */
  pushChars: M,
  /** The most that an isolate has in pushes that it is sending, and again in pushes and sink batches that wait. */
  poolChars: 12 * M,
  /** A push or a sink's batch up to this size never waits for that room. */
  smallBufferChars: 32 * K,
  /** The rows in one page of a snapshot that is pushed. */
  snapshotRows: 10_000,
  /** What an object can store on Cloudflare's free plan. Warnings start at shares of it. */
  freePlanBytes: 1e9,
  /** A page that finds little to give ends once it has passed this much, rather than hold up the object. */
  scanChars: 32 * M,
  /** The differences between a snapshot and the current rows are spilled each time that they take this much memory. */
  undoBytes: 3 * M,
  /** A request's rows are spilled to storage each time that they take this much memory. */
  batchBytes: 2 * M,
  /** The work that an object does in one call: about a second's, of the 30 s that the platform allows. */
  pieceUnits: 1_000_000,
};

export type Tuning = Readonly<typeof TUNING>;
