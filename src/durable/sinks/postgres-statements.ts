// The SQL that applies changes to a PostgreSQL table. Values are bound as text with no type, so the server reads each
// as its column's own: a STRING can go into a uuid, an enum or a jsonb.
import type { JdbcSink } from "../../engine/connectors/jdbc-options.ts";
import { keyEncoder } from "../../engine/core/key.ts";
import { weightOf } from "../../engine/core/segment/segment.ts";
import type { SqlType } from "../../engine/core/types/sql-type.ts";
import type { Row, Value } from "../../engine/core/types/value.ts";
import { textWriter } from "../../engine/formats/output.ts";
import type { SinkChange } from "./connection.ts";

/** `pg` writes a list as an array literal. */
type SqlParameter = string | null | SqlParameter[];

export interface SqlStatement {
  readonly text: string;
  readonly values: SqlParameter[];
}

/** The protocol counts parameters in 16 bits. */
const PARAMETERS = 30_000;
/** The planner recurses over a list of keys of several columns. */
const ROWS = 1000;

export function quoted(...names: readonly string[]): string {
  return names.map((name) => `"${name.replaceAll('"', '""')}"`).join(".");
}

export function* statementsFor(sink: JdbcSink, changes: readonly SinkChange[]): Generator<SqlStatement> {
  const { columns, key } = sink;
  const all = [...columns.keys()];
  const names = columns.map(({ name }) => quoted(name));
  const writers = columns.map(({ type }) => parameterWriter(type));
  const list = (some: readonly number[]): string => some.map((column) => names[column]).join(", ");

  function* inChunks(rows: Row[], some: readonly number[], sql: (tuples: string) => string): Generator<SqlStatement> {
    const size = Math.min(ROWS, Math.floor(PARAMETERS / some.length));
    for (let start = 0; start < rows.length; start += size) {
      const values: SqlParameter[] = [];
      const tuple = (row: Row): string => `(${some.map((i) => `$${values.push(writers[i](row[i]))}`).join(", ")})`;
      const tuples = rows.slice(start, start + size).map(tuple);
      yield { text: sql(tuples.join(", ")), values };
    }
  }

  const insert = `INSERT INTO ${quoted(...sink.table)} (${list(all)}) VALUES`;
  if (key === null)
    return yield* inChunks(
      changes.map(({ row }) => row),
      all,
      (tuples) => `${insert} ${tuples}`,
    );
  // One statement cannot change a row twice, and only the last change of a key matters.
  const keyOf = keyEncoder(
    columns.map(({ type }) => type),
    key,
  );
  const last = [...new Map(changes.map((change) => [keyOf(change.row), change])).values()];
  const withWeight = (weight: number): Row[] => last.filter(({ op }) => weightOf(op) === weight).map(({ row }) => row);
  const sets = all.filter((column) => !key.includes(column)).map((i) => `${names[i]} = EXCLUDED.${names[i]}`);
  const action = sets.length === 0 ? "NOTHING" : `UPDATE SET ${sets.join(", ")}`;
  yield* inChunks(
    withWeight(-1),
    key,
    (keys) => `DELETE FROM ${quoted(...sink.table)} WHERE (${list(key)}) IN (${keys})`,
  );
  yield* inChunks(withWeight(1), all, (tuples) => `${insert} ${tuples} ON CONFLICT (${list(key)}) DO ${action}`);
}

function parameterWriter(type: SqlType): (value: Value) => SqlParameter {
  const write = presentWriter(type);
  return (value) => (value === null ? null : write(value));
}

function presentWriter(type: SqlType): (value: Value) => SqlParameter {
  if (type.kind === "INTERVAL_MONTH") return (value) => `${value} months`;
  if (type.kind === "INTERVAL_SECOND") return (value) => `${value} milliseconds`;
  // PostgreSQL's arrays are rectangular, so any deeper nesting is JSON.
  if (type.kind !== "ARRAY" || ["ARRAY", "MAP", "ROW"].includes(type.element.kind)) return textWriter(type);
  const write = parameterWriter(type.element);
  return (value) => (value as Value[]).map(write);
}
