import { sameValue } from "../core/types/value.ts";
import type { RowBatch } from "./operator.ts";

/** Whether the row at `index` is taken back only to be given again by the next, as pruning leaves many updates. */
export function isNoChange({ rows, weights }: RowBatch, index: number): boolean {
  return weights[index] < 0 && weights[index + 1] === -weights[index] && sameValue(rows[index], rows[index + 1]);
}

/** The places of the batch's real changes, inserts first, so that an update never leaves its key empty in between. */
export function insertsFirst(batch: RowBatch): number[] {
  const [inserts, retractions]: number[][] = [[], []];
  for (let i = 0; i < batch.rows.length; i++) {
    if (isNoChange(batch, i)) i++;
    else (batch.weights[i] > 0 ? inserts : retractions).push(i);
  }
  return retractions.length > 0 ? inserts.concat(retractions) : inserts;
}
