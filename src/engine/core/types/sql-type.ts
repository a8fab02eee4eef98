// SQL's data types. value.ts says how a value of each is held.
import { quoteName } from "../names.ts";

export type IntegerKind = "TINYINT" | "SMALLINT" | "INT" | "BIGINT";

/** Plain JSON, since plans and table definitions are stored. Every type admits NULL; NOT NULL belongs to a column. */
export type SqlType =
  | { readonly kind: "NULL" | "BOOLEAN" | IntegerKind | "FLOAT" | "DOUBLE" | "DATE" }
  | { readonly kind: "INTERVAL_MONTH" | "INTERVAL_SECOND" }
  | DecimalType
  | { readonly kind: "CHAR" | "VARCHAR"; readonly length: number }
  | { readonly kind: "TIME"; readonly precision: number }
  | TimestampType
  | { readonly kind: "ARRAY"; readonly element: SqlType }
  | { readonly kind: "MAP"; readonly key: SqlType; readonly value: SqlType }
  | { readonly kind: "ROW"; readonly fields: readonly Field[] };

export interface DecimalType {
  readonly kind: "DECIMAL";
  readonly precision: number;
  readonly scale: number;
}

export interface TimestampType {
  readonly kind: "TIMESTAMP" | "TIMESTAMP_LTZ";
  readonly precision: number;
}

export interface Field {
  readonly name: string;
  readonly type: SqlType;
}

export const MAX_LENGTH = 2 ** 31 - 1;

/** The type of a bare NULL literal. It widens to any other. */
export const NULL: SqlType = { kind: "NULL" };
export const BOOLEAN: SqlType = { kind: "BOOLEAN" };
export const INT: SqlType = { kind: "INT" };
export const BIGINT: SqlType = { kind: "BIGINT" };
export const DOUBLE: SqlType = { kind: "DOUBLE" };
export const DATE: SqlType = { kind: "DATE" };
export const STRING: SqlType = { kind: "VARCHAR", length: MAX_LENGTH };
export const TIMESTAMP_3: TimestampType = { kind: "TIMESTAMP", precision: 3 };
export const TIMESTAMP_LTZ_3: TimestampType = { kind: "TIMESTAMP_LTZ", precision: 3 };

export function decimal(precision: number, scale: number): DecimalType {
  return { kind: "DECIMAL", precision, scale };
}

export function isInteger({ kind }: SqlType): boolean {
  return kind === "INT" || kind === "BIGINT" || kind === "SMALLINT" || kind === "TINYINT";
}

export function isFloating({ kind }: SqlType): boolean {
  return kind === "DOUBLE" || kind === "FLOAT";
}

export function isNumeric(type: SqlType): boolean {
  return isInteger(type) || isFloating(type) || type.kind === "DECIMAL";
}

export function isString({ kind }: SqlType): boolean {
  return kind === "VARCHAR" || kind === "CHAR";
}

export function isTimestamp(type: SqlType): type is TimestampType {
  return type.kind === "TIMESTAMP" || type.kind === "TIMESTAMP_LTZ";
}

export function sameType(a: SqlType, b: SqlType): boolean {
  return a === b || typeName(a) === typeName(b);
}

/** The type as it is written in DDL. */
export function typeName(type: SqlType): string {
  switch (type.kind) {
    case "DECIMAL":
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case "CHAR":
    case "VARCHAR":
      return type.length === MAX_LENGTH ? "STRING" : `${type.kind}(${type.length})`;
    case "TIME":
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return `${type.kind}(${type.precision})`;
    case "INTERVAL_MONTH":
      return "INTERVAL YEAR TO MONTH";
    case "INTERVAL_SECOND":
      return "INTERVAL DAY TO SECOND";
    case "ARRAY":
      return `ARRAY<${typeName(type.element)}>`;
    case "MAP":
      return `MAP<${typeName(type.key)}, ${typeName(type.value)}>`;
    case "ROW":
      return `ROW<${type.fields.map((field) => `${quoteName(field.name)} ${typeName(field.type)}`).join(", ")}>`;
    default:
      return type.kind;
  }
}
