// INSERT INTO: binds the query, and projects it onto the table's physical columns.

import { invalid } from "../../core/errors.ts";
import type { ResultSchema, TableDefinition } from "../../core/schema.ts";
import { isAssignable } from "../../core/types/coercion.ts";
import { type Field, isString, type SqlType, STRING, typeName } from "../../core/types/sql-type.ts";
import type { Name, Query } from "../../sql/ast.ts";
import { column, constant } from "../expression.ts";
import { project } from "../logical.ts";
import type { Binder } from "./binder.ts";
import { type BoundQuery, bindNestedQuery, bindValues, unordered } from "./query.ts";
import { findColumn, rootContext } from "./scope.ts";

export interface InsertTarget {
  readonly table: TableDefinition;
  readonly columns: readonly Name[] | null;
}

function namedColumns({ table, columns }: InsertTarget): Field[] {
  const found = (columns ?? []).map((name) => table.columns[findColumn(name, table.columns)]);
  for (const [i, { text, at }] of (columns ?? []).entries()) {
    if (found[i].source !== "physical")
      throw invalid(`\`${text}\` is computed by the table, so it cannot be inserted.`, at);
    if (found.indexOf(found[i]) < i) throw invalid(`The column \`${text}\` is named twice.`, at);
  }
  return found;
}

/** As in Flink, a table's text is neither cut nor padded to its declared length, which a CAST would do. */
function withoutLengths(type: SqlType): SqlType {
  if (type.kind === "ARRAY") return { ...type, element: withoutLengths(type.element) };
  if (type.kind === "MAP") return { ...type, key: withoutLengths(type.key), value: withoutLengths(type.value) };
  if (type.kind !== "ROW") return isString(type) ? STRING : type;
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: withoutLengths(field.type) })) };
}

export function bindInsert(query: Query, target: InsertTarget, binder: Binder): BoundQuery {
  const physical: Field[] = target.table.columns.filter(({ source }) => source === "physical");
  const named = target.columns === null ? physical : namedColumns(target);
  const check = (given: readonly Field[]): void => {
    if (given.length !== named.length) {
      const names = named.map(({ name }) => name).join(", ");
      throw invalid(`The INSERT gives ${given.length} values, but must give ${named.length}: ${names}.`, query.at);
    }
    const mismatch = named.findIndex(({ type }, i) => !isAssignable(given[i].type, type));
    if (mismatch < 0) return;
    throw invalid(
      `\`${named[mismatch].name}\` is ${typeName(named[mismatch].type)}, but is given ${typeName(given[mismatch].type)}. Add a CAST.`,
      query.at,
    );
  };
  const checkRows = (rows: readonly (readonly Field[])[]): Field[] => {
    for (const row of rows) check(row);
    return named.map(({ name, type }) => ({ name, type: withoutLengths(type) }));
  };
  const input =
    query.kind === "values"
      ? bindValues(query.rows, rootContext(binder), query.at, checkRows)
      : bindNestedQuery(query, rootContext(binder));
  check(input.columns);
  const values = physical.map((field) => {
    const index = named.indexOf(field);
    return index < 0
      ? constant(null, field.type)
      : binder.typer.cast(column(index, input.columns[index].type), withoutLengths(field.type), query.at);
  });
  const names = physical.map(({ name }) => name);
  return unordered(project(input, values, names));
}

/** The table's key among its physical columns, if the result needs an upsert materializer: two rows can share it. */
export function upsertKeyFor(result: ResultSchema, table: TableDefinition): number[] | null {
  if (table.key === null || result.changelogMode === "append") return null;
  const physical = table.columns.filter((column) => column.source === "physical");
  const key = table.key.map((column) => physical.findIndex(({ name }) => name === table.columns[column].name));
  return result.key?.every((column) => key.includes(column)) ? null : key;
}
