// A table's definition, from which both its CREATE statement and the types of its rows come.
import type { Options } from "../answers.ts";
import { type Duration, intervalSql, optionsSql, quoteName, quoteNames } from "./syntax.ts";
import type { Flat, Parsed, Schema, SentValue } from "./types.ts";

/** A SQL type, or a computed column's SQL expression and the type that it is cast to. */
export type ColumnSpec = string | { readonly type: string; readonly as: string };

export interface TableSpec<Name = string> {
  readonly columns: { readonly [name: string]: ColumnSpec };
  readonly primaryKey?: readonly Name[];
  readonly watermark?: { readonly column: Name; readonly delay?: Duration };
  readonly options?: Options;
}

/** Something with a name that a query can read. */
export interface Source<S extends Schema> {
  readonly name: string;
  readonly columnNames: readonly string[];
  /** Never set. It carries the type. */
  readonly schema?: S;
}

type KeyOf<Spec> = Spec extends { primaryKey: readonly (infer Name)[] } ? Name : never;
type WatermarkColumnOf<Spec> = Spec extends { watermark: { column: infer Name } } ? Name : never;
type Declared<Column> = Column extends string ? Parsed<Column> : Column extends { type: infer T } ? Declared<T> : never;

/** Neither a key nor an event time is ever NULL. */
export type SchemaOf<Spec extends TableSpec> = {
  -readonly [Name in keyof Spec["columns"]]: Name extends KeyOf<Spec> | WatermarkColumnOf<Spec>
    ? Exclude<Declared<Spec["columns"][Name]>, null>
    : Declared<Spec["columns"][Name]>;
};

/** The columns that the table does not fill by itself. */
export type StoredName<Spec extends TableSpec> = {
  [Name in keyof Spec["columns"]]: Spec["columns"][Name] extends
    | object
    | `${string} ${"METADATA" | "metadata"}${string}`
    ? never
    : Name;
}[keyof Spec["columns"]];

export type RequiredName<Spec extends TableSpec> = {
  [Name in StoredName<Spec>]: null extends SchemaOf<Spec>[Name] ? never : Name;
}[StoredName<Spec>];

/** A row as it may be sent. */
export type InputOf<Spec extends TableSpec> = Flat<
  { readonly [Name in RequiredName<Spec>]: SentValue<SchemaOf<Spec>[Name]> } & {
    readonly [Name in Exclude<StoredName<Spec>, RequiredName<Spec>>]?: SentValue<SchemaOf<Spec>[Name]>;
  }
>;

export class TableDefinition<Spec extends TableSpec = TableSpec> {
  readonly name: string;
  readonly spec: Spec;
  readonly columnNames: readonly string[];
  declare readonly schema?: SchemaOf<Spec>;

  constructor(name: string, spec: Spec) {
    this.name = name;
    this.spec = spec;
    this.columnNames = Object.keys(spec.columns);
  }

  toSql({ ifNotExists = false }: { readonly ifNotExists?: boolean } = {}): string {
    const { columns, primaryKey, watermark, options = {} } = this.spec;
    const parts = Object.entries(columns).map(([name, column]) => `${quoteName(name)} ${columnSql(column)}`);
    if (primaryKey) parts.push(`PRIMARY KEY (${quoteNames(primaryKey)}) NOT ENFORCED`);
    if (watermark) {
      const time = quoteName(watermark.column);
      parts.push(`WATERMARK FOR ${time} AS ${time}${watermark.delay ? ` - ${intervalSql(watermark.delay)}` : ""}`);
    }
    const settings = optionsSql(options).join(", ");
    const head = `CREATE TABLE ${ifNotExists ? "IF NOT EXISTS " : ""}${quoteName(this.name)}`;
    return `${head} (${parts.join(", ")})${settings && ` WITH (${settings})`}`;
  }
}

function columnSql(column: ColumnSpec): string {
  if (typeof column === "string") return column;
  // A cast would turn the processing-time attribute into an ordinary timestamp.
  if (/^\s*PROCTIME\s*\(\s*\)\s*$/i.test(column.as)) return `AS ${column.as}`;
  return `AS CAST(${column.as} AS ${column.type})`;
}

/** Sends nothing. It may also describe a view or a query, or only some of a table's columns, for reading. */
export function defineTable<const Spec extends TableSpec>(
  name: string,
  spec: Spec & TableSpec<NoInfer<keyof Spec["columns"]>>,
): TableDefinition<Spec> {
  return new TableDefinition<Spec>(name, spec);
}
