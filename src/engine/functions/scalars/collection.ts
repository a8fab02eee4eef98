// Making arrays, maps and rows, and taking them apart. The functions that work on whole arrays are in array.ts.
import { commonType, comparisonType, isAssignable } from "../../core/types/coercion.ts";
import { equalityWith, mapBuilder } from "../../core/types/compare.ts";
import { BIGINT, INT, isInteger, NULL, type SqlType } from "../../core/types/sql-type.ts";
import type { Exact, Row, Value } from "../../core/types/value.ts";
import {
  allAs,
  COMMON_TYPE,
  type ScalarCall,
  type ScalarDefinition,
  type ScalarOperation,
  type TypeStrategy,
  typesOf,
} from "../define.ts";
import { bounded } from "../failures.ts";
import { ANY, ARRAY, AS_INT, accepting, MAP } from "../parameters.ts";
import type { Evaluator } from "../scalar.ts";

export function arrayOf(element: SqlType): SqlType {
  return { kind: "ARRAY", element };
}

export function elementOf(type: SqlType): SqlType {
  return type.kind === "ARRAY" ? type.element : NULL;
}

function keyOf(type: SqlType): SqlType {
  return type.kind === "MAP" ? type.key : NULL;
}

function entryValueOf(type: SqlType): SqlType {
  return type.kind === "MAP" ? type.value : NULL;
}

/** Gives the values of the arguments, unless they are too large together. */
export function compileList({ args, env }: ScalarCall): (row: Row) => Value[] | null {
  const parts = args.map((arg) => arg.evaluate);
  return (row) =>
    bounded(
      parts.map((part) => part(row)),
      env,
    );
}

const MAP_TYPE: TypeStrategy = (args) => {
  const [key, value] = [0, 1].map((side) => commonType(typesOf(args.filter((_, i) => i % 2 === side))));
  if (args.length % 2 !== 0 || key === undefined || value === undefined) return undefined;
  return { type: { kind: "MAP", key, value }, casts: args.map((_, i) => (i % 2 === 0 ? key : value)) };
};

function compileMap({ args, type, env }: ScalarCall): Evaluator {
  const build = mapBuilder(keyOf(type));
  return (row) => {
    const entries: Row[] = [];
    for (let i = 0; i < args.length; i += 2) entries.push([args[i].evaluate(row), args[i + 1].evaluate(row)]);
    return bounded(build(entries), env);
  };
}

const ITEM_TYPE: TypeStrategy = ([{ type: of }, { type: index }]) => {
  if (of.kind === "ARRAY") {
    return isInteger(index) || index.kind === "NULL" ? { type: of.element, casts: [of, BIGINT] } : undefined;
  }
  const key = of.kind === "MAP" && isAssignable(index, of.key) ? comparisonType(of.key, index) : undefined;
  return key && { type: entryValueOf(of), casts: [{ kind: "MAP", key, value: entryValueOf(of) }, key] };
};

/** What it costs to compare one key of a map. */
const UNITS_PER_ENTRY = 1 / 32;

function prepareItem({ args: [{ type }], env }: ScalarCall): ScalarOperation {
  if (type.kind !== "MAP") return (items: Value[], index: Exact) => items[Number(index) - 1] ?? null;
  const equalTo = equalityWith(type.key);
  return (entries: Row[], key: Value) => {
    env.meter?.spend(entries.length * UNITS_PER_ENTRY);
    const isKey = equalTo(key);
    return entries.find((entry) => isKey(entry[0]))?.[1] ?? null;
  };
}

const COLLECTION_ARGUMENT = accepting(({ kind }) => kind === "ARRAY" || kind === "MAP", arrayOf(NULL));

export const COLLECTION: readonly ScalarDefinition[] = [
  {
    name: "ARRAY",
    usage: "ARRAY[a, b, ...]",
    summary: "An array of the values, which need a common type.",
    takes: [],
    rest: ANY,
    gives: (args) => {
      const element = commonType(typesOf(args));
      return element && allAs(args, element, arrayOf(element));
    },
    compile: compileList,
  },
  {
    name: "MAP",
    usage: "MAP[key, value, ...]",
    summary: "A map of the pairs. Of equal keys, the last counts.",
    takes: [],
    rest: ANY,
    gives: MAP_TYPE,
    compile: compileMap,
  },
  {
    name: "ROW",
    usage: "ROW(a, b, ...), (a, b, ...)",
    summary: "A row of the values, with fields named EXPR$0, EXPR$1 and so on. CAST it to name them.",
    takes: [ANY],
    rest: ANY,
    gives: (args) => ({ kind: "ROW", fields: args.map(({ type }, i) => ({ name: `EXPR$${i}`, type })) }),
    compile: compileList,
  },
  {
    name: "FIELD",
    usage: "row.field",
    summary: "A field of a row.",
    cost: "shallow",
    takes: [ANY, AS_INT],
    gives: ([{ type }, { constant }]) =>
      type.kind === "ROW" && typeof constant === "number" ? type.fields[constant]?.type : undefined,
    apply: (row: Row, index: number) => row[index],
  },
  {
    name: "ITEM",
    usage: "array[index], map[key]",
    summary: "An array's element, counted from 1, or a map's value. NULL if there is none.",
    cost: "shallow",
    takes: [COLLECTION_ARGUMENT, ANY],
    gives: ITEM_TYPE,
    prepare: prepareItem,
  },
  {
    name: "CARDINALITY",
    usage: "CARDINALITY(array or map)",
    summary: "The number of elements or entries.",
    cost: "shallow",
    takes: [COLLECTION_ARGUMENT],
    gives: INT,
    apply: (items: Value[]) => items.length,
  },
  {
    name: "ELEMENT",
    usage: "ELEMENT(array)",
    summary: "The only element, or NULL if there is none. More than one is an error.",
    takes: [ARRAY],
    gives: ([{ type }]) => elementOf(type),
    prepare:
      ({ env }) =>
      (items: Value[]) =>
        items.length > 1 ? env.fail("ELEMENT was given an array of more than one element.") : (items[0] ?? null),
  },
  {
    name: "MAP_KEYS",
    usage: "MAP_KEYS(map)",
    summary: "The keys, as an array.",
    takes: [MAP],
    gives: ([{ type }]) => arrayOf(keyOf(type)),
    apply: (entries: Row[]) => entries.map((entry) => entry[0]),
  },
  {
    name: "MAP_VALUES",
    usage: "MAP_VALUES(map)",
    summary: "The values, as an array in the order of MAP_KEYS.",
    takes: [MAP],
    gives: ([{ type }]) => arrayOf(entryValueOf(type)),
    apply: (entries: Row[]) => entries.map((entry) => entry[1]),
  },
  {
    name: "MAP_ENTRIES",
    usage: "MAP_ENTRIES(map)",
    summary: "An array of rows with the fields key and value.",
    takes: [MAP],
    gives: ([{ type }]) =>
      arrayOf({
        kind: "ROW",
        fields: [
          { name: "key", type: keyOf(type) },
          { name: "value", type: entryValueOf(type) },
        ],
      }),
    apply: (entries: Row[]) => entries,
  },
  {
    name: "MAP_UNION",
    usage: "MAP_UNION(a, b, ...)",
    summary: "The entries of all the maps. Of equal keys, the last counts.",
    takes: [MAP],
    rest: MAP,
    gives: COMMON_TYPE,
    prepare: ({ type, env }) => {
      const build = mapBuilder(keyOf(type));
      return (...maps: Row[][]) => bounded(build(maps.flat()), env);
    },
  },
  {
    name: "MAP_FROM_ARRAYS",
    usage: "MAP_FROM_ARRAYS(keys, values)",
    summary: "A map that pairs two arrays. Different lengths are an error.",
    takes: [ARRAY, ARRAY],
    gives: ([keys, values]) => ({ kind: "MAP", key: elementOf(keys.type), value: elementOf(values.type) }),
    prepare: ({ type, env }) => {
      const build = mapBuilder(keyOf(type));
      return (keys: Value[], values: Value[]) =>
        keys.length === values.length
          ? bounded(build(keys.map((key, i) => [key, values[i]])), env)
          : env.fail(`MAP_FROM_ARRAYS was given ${keys.length} keys and ${values.length} values.`);
    },
  },
];
