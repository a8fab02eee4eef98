// Functions on whole arrays. Among elements, NULL equals NULL.
import { commonType, comparisonType, isAssignable, isNested } from "../../core/types/coercion.ts";
import { betterOf, comparator, equalityWith, identity } from "../../core/types/compare.ts";
import { BOOLEAN, INT, type SqlType, STRING } from "../../core/types/sql-type.ts";
import type { Row, Value } from "../../core/types/value.ts";
import {
  COMMON_TYPE,
  FIRST_TYPE,
  type ScalarCall,
  type ScalarDefinition,
  type ScalarOperation,
  type TypeStrategy,
} from "../define.ts";
import { bounded, joined } from "../failures.ts";
import { ANY, ARRAY, AS_INT, CONDITION, TEXT } from "../parameters.ts";
import type { Evaluator } from "../scalar.ts";
import { arrayOf, elementOf } from "./collection.ts";

const WITH_ELEMENT: TypeStrategy = ([array, item]) => {
  const element = commonType([elementOf(array.type), item.type]);
  return element && { type: arrayOf(element), casts: [arrayOf(element), element] };
};

function searching(type: SqlType): TypeStrategy {
  return ([array, item]) => {
    const own = elementOf(array.type);
    const element = isAssignable(item.type, own) ? comparisonType(own, item.type) : undefined;
    return element && { type, casts: [arrayOf(element), element] };
  };
}

/** For an array and one element, which may be NULL. */
function withElement({ args: [array, item] }: ScalarCall, apply: (items: Value[], item: Value) => Value): Evaluator {
  return (row: Row) => {
    const items = array.evaluate(row);
    return Array.isArray(items) ? apply(items, item.evaluate(row)) : null;
  };
}

function elementEquality({ args: [array] }: ScalarCall): (sought: Value) => (item: Value) => boolean {
  return equalityWith(elementOf(array.type));
}

/** Gives elements that are not NULL, the least first or else the greatest. A nested one is encoded only once. */
function sorter(type: SqlType): (items: Value[], ascending: boolean) => Value[] {
  const identify = identity(type);
  const compare = comparator(isNested(type) ? STRING : type);
  return (items, ascending) => {
    const sign = ascending ? 1 : -1;
    const present = items.filter((item) => item !== null);
    if (!isNested(type)) return present.sort((a, b) => sign * compare(a, b));
    const keyed = present.map((item) => [identify(item), item]);
    return keyed.sort((a, b) => sign * compare(a[0], b[0])).map(([, item]) => item);
  };
}

function distinct(type: SqlType): (items: Value[]) => Value[] {
  const identify = identity(elementOf(type));
  return (items) => [...new Map(items.map((item) => [identify(item), item])).values()];
}

function slice(items: Value[], start: number, end = items.length): Value[] {
  const position = (index: number): number => (index < 0 ? index + items.length + 1 : Math.max(index, 1));
  return items.slice(Math.max(position(start), 1) - 1, Math.max(position(end), 0));
}

function prepareSort({ type }: ScalarCall): ScalarOperation {
  const sort = sorter(elementOf(type));
  return (items: Value[], ascending = true, nullsFirst = ascending) => {
    const sorted = sort(items, ascending);
    const nulls = items.filter((item) => item === null);
    return nullsFirst ? [...nulls, ...sorted] : [...sorted, ...nulls];
  };
}

function extreme(name: string, word: string, sign: number): ScalarDefinition {
  return {
    name,
    usage: `${name}(array)`,
    summary: `The ${word} element that is not NULL.`,
    takes: [ARRAY],
    gives: ([{ type }]) => elementOf(type),
    prepare: ({ type }) => {
      const better = betterOf(type, sign);
      if (!isNested(type)) return (items: Value[]) => items.reduce(better, null);
      // Comparing each with the best so far would encode that one again and again.
      const sort = sorter(type);
      return (items: Value[]) => sort(items, sign < 0).at(0) ?? null;
    },
  };
}

function membership(name: string, summary: string, keeps: boolean): ScalarDefinition {
  return {
    name,
    usage: `${name}(a, b)`,
    summary,
    takes: [ARRAY, ARRAY],
    gives: COMMON_TYPE,
    prepare: ({ type }) => {
      const identify = identity(elementOf(type));
      const unique = distinct(type);
      return (a: Value[], b: Value[]) => {
        const others = new Set(b.map((item) => identify(item)));
        return unique(a).filter((item) => others.has(identify(item)) === keeps);
      };
    },
  };
}

export const ARRAYS: readonly ScalarDefinition[] = [
  {
    name: "ARRAY_CONTAINS",
    usage: "ARRAY_CONTAINS(array, x)",
    summary: "Whether x, which may be NULL, is an element.",
    takes: [ARRAY, ANY],
    gives: searching(BOOLEAN),
    compile: (call) => {
      const equalTo = elementEquality(call);
      return withElement(call, (items, sought) => items.some(equalTo(sought)));
    },
  },
  {
    name: "ARRAY_POSITION",
    usage: "ARRAY_POSITION(array, x)",
    summary: "The position of the first x, from 1, or 0.",
    takes: [ARRAY, ANY],
    gives: searching(INT),
    prepare: (call) => {
      const equalTo = elementEquality(call);
      return (items: Value[], sought: Value) => items.findIndex(equalTo(sought)) + 1;
    },
  },
  extreme("ARRAY_MIN", "least", -1),
  extreme("ARRAY_MAX", "greatest", 1),
  {
    name: "ARRAY_APPEND",
    usage: "ARRAY_APPEND(array, x)",
    summary: "The array with x, which may be NULL, at its end.",
    takes: [ARRAY, ANY],
    gives: WITH_ELEMENT,
    compile: (call) => withElement(call, (items, item) => bounded([...items, item], call.env)),
  },
  {
    name: "ARRAY_PREPEND",
    usage: "ARRAY_PREPEND(array, x)",
    summary: "The array with x, which may be NULL, at its start.",
    takes: [ARRAY, ANY],
    gives: WITH_ELEMENT,
    compile: (call) => withElement(call, (items, item) => bounded([item, ...items], call.env)),
  },
  {
    name: "ARRAY_REMOVE",
    usage: "ARRAY_REMOVE(array, x)",
    summary: "The array without any x, which may be NULL.",
    takes: [ARRAY, ANY],
    gives: WITH_ELEMENT,
    compile: (call) => {
      const equalTo = equalityWith(elementOf(call.type));
      return withElement(call, (items, unwanted) => {
        const isUnwanted = equalTo(unwanted);
        return items.filter((item) => !isUnwanted(item));
      });
    },
  },
  {
    name: "ARRAY_DISTINCT",
    usage: "ARRAY_DISTINCT(array)",
    summary: "The first of each set of equal elements.",
    takes: [ARRAY],
    gives: FIRST_TYPE,
    prepare: ({ type }) => distinct(type),
  },
  {
    name: "ARRAY_REVERSE",
    usage: "ARRAY_REVERSE(array)",
    summary: "The elements in reverse order.",
    takes: [ARRAY],
    gives: FIRST_TYPE,
    apply: (items: Value[]) => items.toReversed(),
  },
  {
    name: "ARRAY_SORT",
    usage: "ARRAY_SORT(array[, ascending[, nulls_first]])",
    summary: "The elements in order: by default ascending, with NULL lowest.",
    takes: [ARRAY],
    optional: [CONDITION, CONDITION],
    gives: FIRST_TYPE,
    prepare: prepareSort,
  },
  {
    name: "ARRAY_SLICE",
    usage: "ARRAY_SLICE(array, first[, last])",
    summary: "The elements between two positions, both included. A negative position counts from the end.",
    takes: [ARRAY, AS_INT],
    optional: [AS_INT],
    gives: FIRST_TYPE,
    apply: slice,
  },
  {
    name: "ARRAY_CONCAT",
    usage: "ARRAY_CONCAT(a, b, ...)",
    summary: "The elements of all the arrays.",
    takes: [ARRAY],
    rest: ARRAY,
    gives: COMMON_TYPE,
    prepare:
      ({ env }) =>
      (...arrays: Value[][]) =>
        bounded(arrays, env) && arrays.flat(),
  },
  {
    name: "ARRAY_UNION",
    usage: "ARRAY_UNION(a, b)",
    summary: "The distinct elements of a and b.",
    takes: [ARRAY, ARRAY],
    gives: COMMON_TYPE,
    prepare: ({ type, env }) => {
      const unique = distinct(type);
      return (a: Value[], b: Value[]) => bounded(unique([...a, ...b]), env);
    },
  },
  membership("ARRAY_INTERSECT", "The distinct elements of a that are in b.", true),
  membership("ARRAY_EXCEPT", "The distinct elements of a that are not in b.", false),
  {
    name: "ARRAY_JOIN",
    usage: "ARRAY_JOIN(array, separator[, for_null])",
    summary: "The elements joined as a string. NULLs are left out unless for_null is given.",
    takes: [(type) => ARRAY(type) && arrayOf(STRING), TEXT],
    optional: [TEXT],
    gives: STRING,
    prepare:
      ({ env }) =>
      (items: (string | null)[], separator: string, forNull?: string) =>
        joined(
          items.flatMap((item) => item ?? forNull ?? []),
          separator,
          env,
        ),
  },
];
