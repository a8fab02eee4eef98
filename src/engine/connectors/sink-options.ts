// The schema and the options that every sink has.
import type { TableDefinition } from "../core/schema.ts";
import type { Field } from "../core/types/sql-type.ts";
import type { OptionReader } from "./option-reader.ts";

/** The rows that a sink is given. As in Flink, computed columns are not written. */
export interface SinkSchema {
  readonly columns: readonly (Field & { readonly notNull: boolean })[];
  readonly key: readonly number[] | null;
}

export interface BaseSinkSpec extends SinkSchema {
  /** In `upsert` mode, an update that keeps its key comes as `+U` alone. */
  readonly mode: "append" | "upsert" | "retract";
  /** The most changes in one request or transaction. */
  readonly batchRows: number;
  /** Milliseconds that one batch may take, with connecting. */
  readonly timeout: number;
}

const DEFAULT_TIMEOUT_MS = 30_000;
const LONGEST_TIMEOUT_MS = 600_000;

export function sinkSchemaOf({ columns, key }: Pick<TableDefinition, "columns" | "key">): SinkSchema {
  const physical = columns.filter((column) => column.source === "physical");
  return {
    columns: physical.map(({ name, type, notNull }) => ({ name, type, notNull })),
    key: key?.map((column) => physical.findIndex(({ name }) => name === columns[column].name)) ?? null,
  };
}

/** A bare number counts in `unit` milliseconds. */
export function timeoutOf(options: OptionReader, key: string, unit = 1): number {
  const isBare = /^\s*\d+\s*$/.test(options.text(key) ?? "");
  const millis = (options.duration(key) ?? DEFAULT_TIMEOUT_MS) * (isBare ? unit : 1);
  if (millis > 0 && millis <= LONGEST_TIMEOUT_MS) return millis;
  throw options.failure(`The option \`${key}\` must be more than 0, and at most 10 minutes.`);
}

/** The rows in a batch. In Flink, 0 means no limit. Here it means `most`, since a batch always has one. */
export function bufferRows(options: OptionReader, most: number): number {
  return Math.min(options.count("sink.buffer-flush.max-rows", 0) || most, most);
}
