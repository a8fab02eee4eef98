// The three tables, and random histories of them. Values are few, so that joins match, groups merge and rows repeat.
import { DELETE, INSERT, type RowKind, UPDATE_AFTER, UPDATE_BEFORE } from "../../src/engine/core/segment/segment.ts";
import type { Row, Value } from "../../src/engine/core/types/value.ts";
import type { Random } from "../random.ts";
import type { Kind } from "./generator/sql.ts";

export interface ColumnType {
  readonly ours: string;
  readonly duck: string;
  readonly kind: Kind | "row" | "map";
  readonly draw: (random: Random) => Value;
  /** For DuckDB. The value is not NULL. */
  readonly literal: (value: Value) => string;
}

function orNull(type: ColumnType, random: Random): Value {
  return random.chance(0.18) ? null : type.draw(random);
}

export function literalOf(type: ColumnType, value: Value): string {
  return value === null ? "NULL" : type.literal(value);
}

function scalar(
  name: string,
  kind: Kind,
  values: readonly Value[],
  literal: (value: Value) => string = String,
): ColumnType {
  return { ours: name, duck: name, kind, draw: (random) => random.pick(values), literal };
}

const INT = scalar("INT", "int", [-1, 0, 1, 1, 2, 2, 3]);
const BIGINT = scalar("BIGINT", "int", [-2, 0, 1, 2, 3, 5, 7]);
const STRING = scalar("STRING", "string", ["a", "a", "b", "ab", "B", "", "é"], (text) => `'${text}'`);
const DECIMAL = scalar("DECIMAL(6, 2)", "decimal", [-150, 0, 5, 100, 100, 200, 275], (cents) =>
  (Number(cents) / 100).toFixed(2),
);
const DOUBLE = scalar("DOUBLE", "double", [-1.5, 0, 0.25, 1, 2, 1024]);
const BOOLEAN = scalar("BOOLEAN", "boolean", [true, false]);
const DATE = scalar("DATE", "date", [19_781, 19_782, 19_783, 19_800], (days) => `DATE '1970-01-01' + ${days}`);

const ARRAY: ColumnType = {
  ours: "ARRAY<INT>",
  duck: "INT[]",
  kind: "array",
  draw: (random) => random.several(0, 3, () => orNull(INT, random)),
  literal: (items) => `[${(items as Row).map((item) => literalOf(INT, item))}]`,
};

const ROW: ColumnType = {
  ours: "ROW<x INT, y STRING>",
  duck: "STRUCT(x INT, y STRING)",
  kind: "row",
  draw: (random) => [orNull(INT, random), orNull(STRING, random)],
  literal: (row) => `{x: ${literalOf(INT, (row as Row)[0])}, y: ${literalOf(STRING, (row as Row)[1])}}`,
};

const MAP: ColumnType = {
  ours: "MAP<STRING, INT>",
  duck: "MAP(STRING, INT)",
  kind: "map",
  draw: (random) => ["a", "b"].filter(() => random.chance(0.6)).map((key) => [key, orNull(INT, random)]),
  literal: (entries) => `MAP {${(entries as Row[]).map(([key, value]) => `'${key}': ${literalOf(INT, value)}`)}}`,
};

export interface Table {
  readonly name: "keyed" | "changelog" | "events";
  /** `seq` counts arrivals. It tells DuckDB the order that Tidemark knows by itself. */
  readonly columns: Readonly<Record<string, ColumnType>>;
  /** The end of Tidemark's CREATE TABLE. */
  readonly ending: string;
}

export const KEYED: Table = {
  name: "keyed",
  columns: { id: INT, seq: INT, a: INT, s: STRING, m: DECIMAL, d: DATE, info: ROW },
  ending: ", PRIMARY KEY (id) NOT ENFORCED)",
};
export const CHANGELOG: Table = {
  name: "changelog",
  columns: { a: INT, b: BIGINT, s: STRING, f: DOUBLE, items: ARRAY },
  ending: ") WITH ('changelog-mode' = 'I,UB,UA,D')",
};
export const EVENTS: Table = {
  name: "events",
  columns: { seq: INT, a: INT, b: BIGINT, s: STRING, p: BOOLEAN, m: DECIMAL, attrs: MAP },
  ending: ", arrival AS PROCTIME())",
};
export const TABLES = [KEYED, CHANGELOG, EVENTS];

export const DDL = TABLES.map(({ name, columns, ending }) => {
  const declared = Object.entries(columns).map(([column, type]) => `${column} ${type.ours}`);
  return `CREATE TABLE ${name} (${declared.join(", ")}${ending}`;
});

export const MOST_ROWS = 8;

export interface Batch {
  readonly table: Table;
  readonly changes: readonly (readonly [RowKind, Row])[];
}

export interface Step {
  readonly batches: readonly Batch[];
  /** Every table's rows afterwards, in order of arrival. */
  readonly contents: ReadonlyMap<Table, readonly Row[]>;
}

/** Changes `rows` by one insert, update or delete, and gives that as a changelog. */
function change(table: Table, rows: Row[], random: Random, seq: number, shrinking: boolean): [RowKind, Row][] {
  const fresh = Object.entries(table.columns).map(([name, type]) =>
    name === "seq" ? seq : name === "id" ? random.between(0, MOST_ROWS - 1) : orNull(type, random),
  );
  const like = (row: Row, share: number): Row =>
    Object.keys(table.columns).map((name, i) =>
      name !== "seq" && (name === "id" || random.chance(share)) ? row[i] : fresh[i],
    );
  const isFull = rows.length >= MOST_ROWS;
  let index = rows.length > 0 && (isFull || shrinking || random.chance(0.3)) ? random.between(0, rows.length - 1) : -1;
  if (table === EVENTS) index = -1;
  if (table === KEYED && index < 0) index = rows.findIndex((row) => row[0] === fresh[0]);
  if (index < 0) {
    if (isFull) return [];
    const row = table !== KEYED && rows.length > 0 && random.chance(0.25) ? like(random.pick(rows), 1) : fresh;
    rows.push(row);
    return [[INSERT, row]];
  }
  const [old] = rows.splice(index, 1);
  if (shrinking || random.chance(0.35)) return [[DELETE, old]];
  const row = like(old, 0.6);
  rows.push(row);
  return [
    [UPDATE_BEFORE, old],
    [UPDATE_AFTER, row],
  ];
}

/** The first step is empty. The last two delete, until only the append-only table has rows. */
export function history(random: Random, length: number): Step[] {
  const contents = new Map(TABLES.map((table): [Table, Row[]] => [table, []]));
  let seq = 0;
  return Array.from({ length }, (_, i) => {
    const tables = i === 0 ? [] : random.several(i < 3 ? 3 : 1, 4, () => random.pick(TABLES));
    const batches = tables.map((table) => {
      const next = (): [RowKind, Row][] => change(table, contents.get(table) ?? [], random, ++seq, i >= length - 2);
      return { table, changes: random.several(1, table === EVENTS ? 2 : 5, next).flat() };
    });
    if (i === length - 1) {
      for (const table of [KEYED, CHANGELOG]) {
        const rows = random.shuffled(contents.get(table)?.splice(0) ?? []);
        batches.push({ table, changes: rows.map((row) => [DELETE, row]) });
      }
    }
    return { batches, contents: new Map([...contents].map(([table, rows]) => [table, [...rows]])) };
  });
}
