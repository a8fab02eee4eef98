// FIRST_VALUE, LAST_VALUE, LISTAGG and ARRAY_AGG. They order values by a sort key: the call's ORDER BY, then arrival.
import { AFTER, integerKey, valueEncoder } from "../../core/key.ts";
import { LIMITS } from "../../core/limits.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import { deleteGroup, END, type MapState, scan } from "../../core/state.ts";
import { isString, STRING } from "../../core/types/sql-type.ts";
import type { Value } from "../../core/types/value.ts";
import { runToEnd, type Work } from "../../core/work.ts";
import { TOO_LONG } from "../failures.ts";
import type { AggregateContext, AggregateFunction, Aggregator } from "./aggregate.ts";

type Reading = Pick<Aggregator<number>, "result" | "scanResult" | "selection">;

/** Keeps every value in map state, by sort key. A retraction removes the earliest copy, as in Flink. */
function keepingAllValues(
  context: AggregateContext,
  reading: (values: MapState<Value>) => Reading,
): Aggregator<number> {
  const values = context.mapState<Value>();
  // Keyed by value and then sort key, so that a retraction finds its value without a scan.
  const byValue = context.retracts ? context.mapState<null>() : null;
  const encode = valueEncoder(context.args[0].type);
  const insert = (owner: string, sortKey: string, value: Value): void => {
    values.put(owner, sortKey, value);
    byValue?.put(owner, encode(value) + sortKey, null);
  };
  return {
    create: () => 0,
    add(count, value, weight, owner, row) {
      const order = context.order?.(row) ?? "";
      for (let i = 0; i < weight; i++) insert(owner, order + integerKey(context.sequence()), value);
      for (let i = 0; i > weight; i--) {
        const key = encode(value);
        for (const found of byValue?.range(owner, key + order, key + order + AFTER, 1) ?? []) {
          byValue?.delete(owner, found.key);
          values.delete(owner, found.key.slice(key.length));
        }
      }
      return count + weight;
    },
    merge: (count, other) => count + other,
    ...reading(values),
    storesCopies: true,
    sideState: {
      *merge(owner, otherOwner) {
        for (const { key, value } of scan(values, otherOwner)) {
          insert(owner, key, value);
          if (context.pace.shouldYield()) yield;
        }
      },
      *clear(owner) {
        yield* deleteGroup(values, owner, context.pace);
        if (byValue) yield* deleteGroup(byValue, owner, context.pace);
      },
    },
  };
}

/** Makes its result from all the values in order. It fails when they are too many or too long to be one value. */
function collecting(context: AggregateContext, separatorLength: number, finish: (items: Value[]) => Value): Aggregator {
  return keepingAllValues(context, (values) => {
    function* scanResult(count: number, owner: string): Work<Value> {
      if (count <= 0) return null;
      const items: Value[] = [];
      let length = -separatorLength;
      let bytes = 0;
      for (const { value } of scan(values, owner)) {
        length += separatorLength + (typeof value === "string" ? value.length : 0);
        bytes += sizeOf(value, HEAP_BYTES, LIMITS.computedBytes);
        items.push(value);
        if (Math.max(length, items.length) > LIMITS.valueLength || bytes > LIMITS.computedBytes)
          return context.env.fail(TOO_LONG);
        if (context.pace.shouldYield()) yield;
      }
      return finish(items);
    }
    return { scanResult, result: (count, owner) => runToEnd(scanResult(count, owner)) };
  });
}

type OrderedValue = [sortKey: string, value: Value] | null;

function firstOrLast(context: AggregateContext, last: boolean): Aggregator {
  if (context.retracts)
    return keepingAllValues(context, (values) => {
      const candidate = (count: number, owner: string): OrderedValue => {
        const [entry] = count > 0 ? values.range(owner, "", END, 1, last) : [];
        return entry ? [entry.key, entry.value] : null;
      };
      return {
        result: (count, owner) => candidate(count, owner)?.[1] ?? null,
        selection: { takesLast: last, candidate },
      };
    });
  const better = (held: OrderedValue, other: OrderedValue): OrderedValue => {
    if (held === null || other === null) return held ?? other;
    const otherIsLater = other[0] >= held[0];
    return otherIsLater === last ? other : held;
  };
  const aggregator: Aggregator<OrderedValue> = {
    create: () => null,
    add: (held, value, _weight, _owner, row) =>
      better(held, [(context.order?.(row) ?? "") + integerKey(context.sequence()), value]),
    merge: better,
    result: (held) => held?.[1] ?? null,
    holdsValue: true,
    selection: { takesLast: last, candidate: (held) => held },
  };
  return aggregator;
}

function firstOrLastEntry(name: string, last: boolean): AggregateFunction {
  return {
    name,
    usage: `${name}(x [ORDER BY ...]) [RESPECT NULLS]`,
    summary: `The ${last ? "last" : "first"} value, by default the ${last ? "last" : "first"} that is not NULL.`,
    ordered: true,
    keepsNulls: false,
    resolve: (args) => (args.length === 1 ? args[0].type : undefined),
    compile: (context) => firstOrLast(context, last),
  };
}

export const ORDER_SENSITIVE: readonly AggregateFunction[] = [
  firstOrLastEntry("FIRST_VALUE", false),
  firstOrLastEntry("LAST_VALUE", true),
  {
    name: "LISTAGG",
    aliases: ["STRING_AGG"],
    usage: "LISTAGG(string[, 'separator'] [ORDER BY ...])",
    summary: "The strings joined by a constant separator, by default a comma.",
    ordered: true,
    resolve([value, ...rest]) {
      const fits =
        value && isString(value.type) && rest.length <= 1 && rest.every((arg) => typeof arg.constant === "string");
      return fits ? STRING : undefined;
    },
    compile(context) {
      const separator = String(context.args.at(1)?.constant ?? ",");
      return collecting(context, separator.length, (items) => items.join(separator));
    },
  },
  {
    name: "ARRAY_AGG",
    usage: "ARRAY_AGG(x [IGNORE NULLS] [ORDER BY ...])",
    summary: "An array of the values.",
    ordered: true,
    keepsNulls: true,
    resolve: (args) => (args.length === 1 ? { kind: "ARRAY", element: args[0].type } : undefined),
    compile: (context) => collecting(context, 0, (items) => items),
  },
];
