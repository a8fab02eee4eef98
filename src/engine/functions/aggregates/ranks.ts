// The ranking functions, as folds over a partition's rows in order. Their arguments are the sort keys.
import { keyEncoder } from "../../core/key.ts";
import type { AggregateContext, AggregateFunction, Aggregator } from "./aggregate.ts";
import { COUNTER } from "./sums.ts";

/**
 * `peers` is what the next distinct key adds to the rank: the number of rows tied so far. DENSE_RANK keeps it at 1, so
 * that a new tie changes no later row's accumulator.
 */
function ranking(
  { args }: AggregateContext,
  dense: boolean,
): Aggregator<[rank: number, peers: number, key: string | null]> {
  const encode = keyEncoder(args.map((arg) => arg.type));
  return {
    create: () => [0, 1, null],
    add([rank, peers, last], _value, _weight, _owner, row) {
      const key = encode(args.map((arg) => arg.evaluate(row)));
      return key === last ? [rank, dense ? 1 : peers + 1, key] : [rank + peers, 1, key];
    },
    merge() {
      throw new Error("A rank cannot be merged.");
    },
    result: ([rank]) => rank,
  };
}

export const RANKS: Readonly<Record<string, AggregateFunction["compile"] | undefined>> = {
  ROW_NUMBER: () => COUNTER,
  RANK: (context) => ranking(context, false),
  DENSE_RANK: (context) => ranking(context, true),
};
