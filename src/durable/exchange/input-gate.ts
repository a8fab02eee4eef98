// Where exactly-once is decided. A push may be lost, repeated or late, so a receiver trusts only the offset that it has
// committed. It takes the batches that follow directly on that offset, and commits their effect and the new offset in
// one transaction. Tables and queries both do so. A repeated POST is caught before this, by table/idempotency.ts.
import type { Push, RecordBatch } from "../rpc/delivery.ts";
import type { Offset } from "../rpc/offset.ts";
import { sameOffset } from "../rpc/offset.ts";

export interface Admitted {
  readonly batches: readonly RecordBatch[];
  /** What the receiver must commit together with them. */
  readonly offset: Offset;
}

/** `committed` is null until the receiver's first commit, and it then starts wherever its sender says. */
export function admit(push: Push, committed: Offset | null): Admitted {
  const batches = batchesAfter(push, committed);
  return { batches, offset: batches.at(-1)?.to ?? committed ?? push.from };
}

function batchesAfter({ from, batches }: Push, committed: Offset | null): readonly RecordBatch[] {
  if (committed === null || sameOffset(committed, from)) return batches;
  const lastSeen = batches.findIndex((batch) => sameOffset(batch.to, committed));
  // A push that does not hold the committed offset is out of date. The answer tells the sender where to go on.
  return lastSeen < 0 ? [] : batches.slice(lastSeen + 1);
}
