// Every aggregate function. To add one, add an entry to its family's file.
import type { AggregateFunction } from "./aggregate.ts";
import { MIN_MAX } from "./min-max.ts";
import { ORDER_SENSITIVE } from "./order-sensitive.ts";
import { RANKS } from "./ranks.ts";
import { SUMS } from "./sums.ts";
import { VARIANCES } from "./variance.ts";

export const AGGREGATE_FUNCTIONS: readonly AggregateFunction[] = [
  ...SUMS,
  ...MIN_MAX,
  ...VARIANCES,
  ...ORDER_SENSITIVE,
];

const BY_NAME = new Map(
  AGGREGATE_FUNCTIONS.flatMap((entry) => [entry.name, ...(entry.aliases ?? [])].map((name) => [name, entry] as const)),
);

/** By its upper-case name or one of its aliases. */
export function aggregateFunction(name: string): AggregateFunction | undefined {
  return BY_NAME.get(name);
}

/** By its name in a plan. Plans also use the ranking functions as aggregates over the rows so far. */
export function aggregatorOf(name: string): AggregateFunction["compile"] {
  const compile = BY_NAME.get(name)?.compile ?? RANKS[name];
  if (compile === undefined) throw new Error(`The plan calls an unknown aggregate, ${name}.`);
  return compile;
}
