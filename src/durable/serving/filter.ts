// The `filter[column]=value` parameters of GET /rows.

import { valueEncoder } from "../../engine/core/key.ts";
import { matchName, quoteName, suggest } from "../../engine/core/names.ts";
import type { ResultSchema } from "../../engine/core/schema.ts";
import type { Row, Value } from "../../engine/core/types/value.ts";
import { readValue } from "../../engine/formats/input.ts";
import type { RowFilter } from "../relation/row-filter.ts";
import { NO_FILTER } from "../relation/row-filter.ts";
import type { RowsRequest } from "../rpc/read-request.ts";
import { refusal } from "../rpc/refusal.ts";

export function compileFilter(schema: ResultSchema, terms: RowsRequest["filter"]): RowFilter {
  if (terms.length === 0) return NO_FILTER;
  const tests = terms.map(([name, text]) => {
    const column = columnOf(schema, name);
    const value = filterValue(schema, column, text);
    const encode = valueEncoder(schema.columns[column].type);
    return { column, value, encode, key: encode(value) };
  });
  const leading: typeof tests = [];
  for (const column of schema.key ?? []) {
    const test = tests.find((test) => test.column === column);
    if (test === undefined) break;
    leading.push(test);
  }
  const keyRow: Row = [];
  for (const { column, value } of leading) keyRow[column] = value;
  return {
    columns: tests.map(({ column }) => column),
    matches: (row) => tests.every(({ column, encode, key }) => encode(row[column]) === key),
    prefix: schema.order.length === 0 ? leading.map(({ key }) => key).join("") : "",
    keyRow: leading.length === schema.key?.length ? keyRow : null,
  };
}

function columnOf({ columns }: ResultSchema, name: string): number {
  const names = columns.map((column) => column.name);
  const found = matchName(name, [...names.keys()], (column) => names[column]);
  if (found.length === 1) return found[0];
  const fault = found.length === 0 ? "is no column" : "matches several columns; write it in its exact case";
  throw refusal(400, "invalid_filter", `The filter ${quoteName(name)} ${fault}.${suggest(name, names)}`);
}

function filterValue({ columns }: ResultSchema, column: number, text: string): Value {
  const { name, type } = columns[column];
  const read = readValue(type, text);
  if ("value" in read) return read.value;
  throw refusal(400, "invalid_filter", `The filter on ${quoteName(name)} has a bad value: ${read.error}`);
}
