// The names of the connectors, and advice for a user who asks for one that does not exist.
import { SqlError } from "../core/errors.ts";
import { suggest } from "../core/names.ts";
import type { Options } from "../core/schema.ts";

const SINKS = ["http", "jdbc", "kafka", "upsert-kafka"];
const CONNECTORS = ["datagen", ...SINKS];

export const HOW_TO_INGEST = "To get rows in, create a table with no connector and POST them to it.";

const NEAREST: readonly (readonly [names: RegExp, advice: string])[] = [
  [/cdc|debezium/, "Create a table with no connector, and POST the changes to it with ?format=debezium-json."],
  [/postgres|^pg$|hyperdrive/, "To write to PostgreSQL, use 'jdbc'."],
  [/kafka|confluent|redpanda/, "To write to a topic, use 'upsert-kafka' or 'kafka'."],
  [/http|hook|^rest/, "To call a webhook, use 'http'."],
  [/faker|gen$|random/, "To make up rows, use 'datagen'."],
  [/^(print|blackhole|console)$/, "To see a result, CREATE MATERIALIZED VIEW and read its /rows or /stream."],
  [
    /file|csv|json|s3|r2|hive|iceberg|paimon|hudi|delta/,
    "POST a CSV or JSON file to a table with no connector, and export /rows with Accept: text/csv.",
  ],
];

/** A sink is a table that stores nothing: what is inserted goes to another system. */
export function isSink({ options }: { readonly options: Options }): boolean {
  return SINKS.includes(options.connector);
}

export function sinkHoldsNoRows(name: string): string {
  return `\`${name}\` is a sink: only INSERT INTO writes to it, and it cannot be read. Read the query that writes to it. ${HOW_TO_INGEST}`;
}

export function unknownConnector(name: string): SqlError {
  const advice =
    NEAREST.find(([names]) => names.test(name.toLowerCase()))?.[1] ??
    (suggest(name, CONNECTORS).trim() ||
      `${HOW_TO_INGEST} To send rows elsewhere, use 'http' with a service that forwards them.`);
  const known = `The connectors are ${CONNECTORS.join(", ")}.`;
  return new SqlError("invalid_option", `There is no connector '${name.slice(0, 100)}'. ${known} ${advice}`);
}
