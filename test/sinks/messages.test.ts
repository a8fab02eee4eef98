// encodings.ndjson has what Flink's JSON format and Kafka's Java client give. `npm run test:sinks` checks that it does.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { partitionOf, requestsFor } from "../../src/durable/sinks/kafka-messages.ts";
import { statementsFor } from "../../src/durable/sinks/postgres-statements.ts";
import type { JdbcSink } from "../../src/engine/connectors/jdbc-options.ts";
import type { KafkaSink } from "../../src/engine/connectors/kafka-options.ts";
import { sinkOf } from "../../src/engine/connectors/sink.ts";
import { DELETE, INSERT, type RowKind, UPDATE_AFTER } from "../../src/engine/core/segment/segment.ts";
import type { Row } from "../../src/engine/core/types/value.ts";
import { EventDecoder } from "../../src/engine/formats/input.ts";
import { ENCODING_CASES } from "./encoding-cases.ts";
import { tableOf } from "./table-of.ts";

const RECORDED = readFileSync(new URL("encodings.ndjson", import.meta.url), "utf8")
  .trimEnd()
  .split("\n");
const KAFKA = { connector: "kafka", topic: "t", "properties.bootstrap.servers": "broker.example:9092" };
const JDBC = { connector: "jdbc", url: "jdbc:postgresql://db.example/a", username: "u", "table-name": 's."x""y"' };

const changesOf = (changes: [RowKind, Row][]) => changes.map(([op, row], index) => ({ op, row, index }));

function requests(columns: string, options: Record<string, string>, changes: [RowKind, Row][]) {
  return [...requestsFor(sinkOf(tableOf(columns, { ...KAFKA, ...options })) as KafkaSink, changesOf(changes))];
}

function decoded(columns: string, json: string): Row {
  const rows: Row[] = [];
  const request = { contentType: null, options: {} } as const;
  const decoder = new EventDecoder(tableOf(columns, { format: "json" }), request, {
    row: (row) => rows.push(row),
    bad: ({ message }) => expect.fail(message),
  });
  decoder.push(new TextEncoder().encode(json));
  decoder.end();
  return rows[0];
}

test.each(ENCODING_CASES.map((given, i) => [...given, i] as const))(
  "%s %s is written and placed as by Flink",
  (type, json, i) => {
    const { standard, withOptions, partitions } = JSON.parse(RECORDED[i]);
    const options = {
      "key.fields": "v",
      "value.json.timestamp-format.standard": "ISO-8601",
      "value.json.encode.decimal-as-plain-number": "true",
      "value.json.encode.ignore-null-fields": "true",
    };
    const row = decoded(`v ${type}`, `{"v":${json}}`);
    expect(requests(`v ${type}`, options, [[INSERT, row]])).toEqual([[{ key: standard, value: withOptions }]]);
    const ours = [3, 12, 1000].map((count) => [count, partitionOf(standard, count)]);
    expect(Object.fromEntries(ours)).toEqual(partitions);
  },
);

test("the key has the PRIMARY KEY's order, and can be left out of the value", () => {
  const columns = "v INT, twice AS v * 2, k_a INT, k_b INT, PRIMARY KEY (k_b, k_a) NOT ENFORCED";
  const options = { connector: "upsert-kafka", "key.fields-prefix": "k_", "value.fields-include": "EXCEPT_KEY" };
  expect(
    requests(columns, options, [
      [INSERT, [1, 2, 3]],
      [DELETE, [1, 2, 3]],
    ]).flat(),
  ).toEqual([
    { key: '{"b":3,"a":2}', value: '{"v":1}' },
    { key: '{"b":3,"a":2}', value: null },
  ]);
});

test("a request stays under a broker's default bound", () => {
  const changes = Array.from({ length: 30 }, (_, i): [RowKind, Row] => [INSERT, [i, "日".repeat(30_000)]]);
  const all = requests("i INT, s STRING", {}, changes).map((messages) => messages.map(({ value }) => value ?? ""));
  expect(Math.max(...all.map((values) => Buffer.byteLength(values.join(""))))).toBeLessThan(1_000_000);
  expect(all.flat().map((value) => JSON.parse(value).i)).toEqual([...changes.keys()]);
});

test("PostgreSQL gets the last change of each key, with names quoted and values bound", () => {
  const sink = sinkOf(tableOf('`k"` INT PRIMARY KEY NOT ENFORCED, v STRING', JDBC)) as JdbcSink;
  const changes = changesOf([
    [INSERT, [1, "a"]],
    [DELETE, [2, "b"]],
    [UPDATE_AFTER, [1, "';"]],
    [INSERT, [2, null]],
    [DELETE, [3, "c"]],
  ]);
  expect([...statementsFor(sink, changes)]).toEqual([
    { text: 'DELETE FROM "s"."x""y" WHERE ("k""") IN (($1))', values: ["3"] },
    {
      text: 'INSERT INTO "s"."x""y" ("k""", "v") VALUES ($1, $2), ($3, $4) ON CONFLICT ("k""") DO UPDATE SET "v" = EXCLUDED."v"',
      values: ["1", "';", "2", null],
    },
  ]);
});

test("a statement for a wide table stays under the protocol's count of parameters", () => {
  const row = Array.from({ length: 1000 }, (_, i) => i);
  const sink = sinkOf(tableOf(`${row.map((i) => `c${i} INT`)}`, JDBC)) as JdbcSink;
  const counts = [...statementsFor(sink, changesOf(Array(100).fill([INSERT, row])))].map(({ values }) => values.length);
  expect([Math.max(...counts) < 2 ** 15, counts.reduce((sum, count) => sum + count)]).toEqual([true, 100_000]);
});
