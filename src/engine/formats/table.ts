// What the formats need to know of a table.
import type { TableDefinition } from "../core/schema.ts";
import type { RowKindName } from "../core/segment/segment.ts";
import { BadValue } from "./failures.ts";
import type { ReadContext } from "./values/context.ts";
import type { IndexedField } from "./values/field-names.ts";
import { RecordReader } from "./values/record.ts";

/** The columns that an event supplies. */
export function physicalColumns({ columns }: TableDefinition): IndexedField[] {
  return columns.flatMap(({ name, type, source }, index) => (source === "physical" ? [{ name, type, index }] : []));
}

export function rowReader(table: TableDefinition, context: ReadContext): RecordReader {
  return new RecordReader(physicalColumns(table), table.columns.length, "", context);
}

export function checkOp(table: TableDefinition, op: RowKindName): void {
  if (op === "+I" || table.changelogMode === "updating") return;
  const fix = "Give it a PRIMARY KEY, or the option 'changelog-mode' = 'I,UB,UA,D'.";
  throw new BadValue(`The table is append-only, so it takes no ${op === "-D" ? "delete" : "update"}. ${fix}`);
}
