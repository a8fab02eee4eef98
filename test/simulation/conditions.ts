// What a seed decides before anything runs. Each has its own mix, since a fault that is always on can hide what another
// would do.
import { TUNING, type Tuning } from "../../src/durable/platform/tuning.ts";
import type { Sabotage } from "./sabotage.ts";
import { CALL_DEPTH, type Faults, NO_FAULTS, type World } from "./world.ts";

const TINY: Tuning = {
  ...TUNING,
  journalSlots: 6,
  checkpointChars: 300,
  blockChars: 200,
  sstFileChars: 700,
  mergeWidth: 3,
  chunkChars: 600,
  segmentChars: 200,
  pushChars: 300,
  poolChars: 1000,
  smallBufferChars: 150,
  snapshotRows: 3,
  batchBytes: 600,
};

/** The first cuts the main pipeline's steps, and the last only those of `fan-out.ts`. */
const SMALL_PIECE_UNITS = [120, 400, 1500];
/** Far less slack than Cloudflare's 30 pieces, so that a step of ten pieces passes it if it is not cut. */
const SMALL_WORK_LIMIT = 8000;
const SMALL_CACHE_BYTES = 40_000;

/** A restart makes a suspended step begin again, so with `hasLargeSteps` the pieces are never the smallest. */
export function chooseConditions(world: World, sabotage: Sabotage, hasLargeSteps: boolean): void {
  const { random } = world;
  const rates = Object.keys(NO_FAULTS).map((fault) => {
    const rate = random.pick([0, 0, 0.01, 0.04, 0.1]);
    // A hang lasts as long as a hundred other faults.
    return [fault, fault.startsWith("hung") ? rate / 5 : rate];
  });
  world.faults = Object.fromEntries(rates) as Faults;
  world.defects = sabotage;
  world.maxCallDepth = CALL_DEPTH;
  world.evictsIdle = random.chance(0.5);
  world.isolateCount = sabotage.oversizedCaches ? 1 : random.pick([null, null, 2, 6]);
  world.maxWork = 30 * TUNING.pieceUnits;
  world.maxHeapBytes = 128 * 2 ** 20;

  const isTiny = random.chance(0.7);
  if (isTiny) world.tuning = TINY;
  const hasSmallPieces = random.chance(hasLargeSteps ? 0.8 : 0.3) && !sabotage.oversizedCaches;
  if (hasSmallPieces) {
    const pieceUnits = random.pick(SMALL_PIECE_UNITS.slice(hasLargeSteps ? 1 : 0));
    if (!sabotage.uncutSteps) world.tuning = { ...world.tuning, pieceUnits };
    if (isTiny) world.maxWork = SMALL_WORK_LIMIT;
  }
  if (random.chance(0.3) || sabotage.oversizedCaches) {
    if (!sabotage.oversizedCaches) world.memoryBytes = SMALL_CACHE_BYTES;
    // An object that is reset while suspended leaves its store in the budget for a while. At this scale the fixed
    // size of a few such stores would pass the limit.
    const keepsDeadStores = hasSmallPieces && world.isolateCount !== null;
    if (isTiny && !keepsDeadStores) world.maxHeapBytes = 5 * SMALL_CACHE_BYTES;
  }
}
