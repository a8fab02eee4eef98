const KB = 1024;
const MB = 1024 * KB;

/** Every limit that a user can meet, each with its reason. */
export const LIMITS = {
  /** Cloudflare's own bound on a request. It also holds for a body once unzipped. */
  bodyBytes: 100 * MB,
  /** A row must fit a delivery and a step's memory many times over. */
  rowBytes: 1 * MB,
  /** Planning and decoding walk every column. */
  columns: 1000,
  /** A script is parsed whole before any of it runs. */
  sqlLength: 1 * MB,
  /** The parser and the planner recurse, and the stack is finite. */
  sqlNesting: 200,
  /** `CASE x WHEN` tests x in every branch, so nesting it in x would otherwise double the tree at each level. */
  sqlRepeatedTokens: 200_000,
  /** Views and WITH clauses are inlined, so a few lines can otherwise double a plan many times. */
  planNodes: 2000,
  /** The planner recurses through a plan, and the stack is finite. */
  planDepth: 500,
  /** Of an expression and its type, written out. A part can be used twice, so nesting could double them each time. */
  expressionParts: 500_000,
  /** Most functions get their arguments on the stack. IN, CASE, AND, OR and the constructors do not. */
  callArguments: 10_000,
  /** Each grouping set is an aggregate of its own over every input row. */
  groupingSets: 256,
  /** HOP and CUMULATE put one row in size ÷ slide windows, and each of those is a result row. */
  windowsPerRow: 100_000,
  /** A one-shot result is built in memory and sent as one answer. */
  oneShotRows: 100_000,
  /** A step must end well within an object's 30 s of CPU. Counts rows that operators make beyond those they take. */
  stepRows: 10_000_000,
  /** For the same reason. A step nets this much of an updating result on disk in about 15 s. */
  stepChangeBytes: 192 * MB,
  /** A one-shot result that is updating is netted in memory. */
  oneShotChangeBytes: 32 * MB,
  /** A function could otherwise make, from a few bytes, a string or an array that fills the memory. As a row. */
  valueLength: 1 * MB,
  /** Matching costs the text's length times the pattern's. Also bounds a regular expression's compiled size. */
  patternLength: 10_000,
  /** The JSON functions recurse into a document. */
  jsonNesting: 500,
  /** SQL and definitions are parsed whole in the Worker. Leaves room for the longest script as JSON. */
  textBodyBytes: 2 * MB,
  /** A page of rows or changes is built in memory. */
  pageRows: 10_000,
  /** Proxies and clients give up on an answer that stays silent much longer. */
  longPollSeconds: 60,
  /** Streams and long-polls of one table or query. The runtime buffers a frame for each that has stalled. */
  subscribers: 500,
  /** Each key is stored for a day. */
  idempotencyKeyLength: 255,
  /** Scopes are searched on every request, and cached in every isolate. */
  tokenScopes: 100,
  /** A script's results cross between objects in one message, of at most 32 MiB. */
  oneShotBytes: 12 * MB,
  /** The catalog holds every definition in memory. */
  names: 5000,
  /** The same, for their size. */
  catalogBytes: 16 * MB,
  /** A name stands in URLs and scopes, and names an object. */
  nameLength: 255,
  /** Queries that read one table or query. Each commit stores all their offsets, and calls them all. */
  readers: 100,
  /** Streamed bodies that one table reads at a time. Each holds several MB of memory. */
  uploads: 6,
  /** How long `wait=true` waits for the queries before it answers 202. */
  waitSeconds: 20,
  /** An isolate remembers every token that it has seen. */
  tokens: 10_000,
} as const;
