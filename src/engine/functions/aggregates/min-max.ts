// MIN and MAX. Where values can be retracted, a sorted multiset in map state gives the next one without a rescan.
import { valueEncoder } from "../../core/key.ts";
import { deleteGroup, END, scan } from "../../core/state.ts";
import { betterOf, comparator } from "../../core/types/compare.ts";
import type { Value } from "../../core/types/value.ts";
import type { AggregateContext, AggregateFunction, Aggregator } from "./aggregate.ts";

/** `sign` is 1 for MAX and -1 for MIN. */
function extreme(context: AggregateContext, sign: number): Aggregator {
  const better = betterOf(context.type, sign);
  const encode = valueEncoder(context.type);
  const appendOnly: Aggregator = {
    create: () => null,
    add: better,
    merge: better,
    result: (best) => best,
    holdsValue: true,
    selection: {
      takesLast: sign > 0,
      byValue: true,
      candidate: (best) => (best === null ? null : [encode(best), best]),
    },
  };
  if (!context.retracts) return appendOnly;

  const compare = comparator(context.type);
  const counts = context.mapState<[value: Value, count: number]>();
  const add = (best: Value, value: Value, weight: number, owner: string): Value => {
    const key = encode(value);
    const count = (counts.get(owner, key)?.[1] ?? 0) + weight;
    if (count > 0) {
      counts.put(owner, key, [value, count]);
      return better(best, value);
    }
    counts.delete(owner, key);
    if (best === null || compare(value, best) !== 0) return best;
    const [next] = sign > 0 ? counts.range(owner, "", key, 1, true) : counts.range(owner, key, END, 1);
    return next ? next.value[0] : null;
  };
  return {
    ...appendOnly,
    add,
    sideState: {
      *merge(owner, otherOwner) {
        for (const { value } of scan(counts, otherOwner)) {
          add(null, value[0], value[1], owner);
          if (context.pace.shouldYield()) yield;
        }
      },
      clear: (owner) => deleteGroup(counts, owner, context.pace),
    },
  };
}

function entry(name: string, summary: string, sign: number): AggregateFunction {
  return {
    name,
    usage: `${name}(x)`,
    summary,
    resolve: (args) => (args.length === 1 ? args[0].type : undefined),
    compile: (context) => extreme(context, sign),
  };
}

export const MIN_MAX: readonly AggregateFunction[] = [
  entry("MIN", "The least value.", -1),
  entry("MAX", "The greatest value.", 1),
];
