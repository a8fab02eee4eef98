// The options of 'connector' = 'kafka' and 'upsert-kafka', with Flink's names and, under `properties.`, Kafka's.
import { suggest } from "../core/names.ts";
import type { JsonStyle } from "./flink-json.ts";
import type { OptionReader } from "./option-reader.ts";
import { credential, type Setting, setting, useSecretAdvice } from "./secret-name.ts";
import { type BaseSinkSpec, bufferRows, type SinkSchema, timeoutOf } from "./sink-options.ts";

export interface KafkaSink extends BaseSinkSpec {
  readonly kind: "kafka";
  readonly topic: string;
  readonly brokers: readonly string[];
  readonly tls: boolean;
  /** `password` is a secret's name. */
  readonly sasl: { readonly mechanism: Mechanism; readonly username: Setting; readonly password: string } | null;
  readonly clientId: string;
  readonly createsTopic: boolean;
  readonly gzip: boolean;
  readonly messageKey: MessagePart | null;
  readonly messageValue: MessagePart;
}

/** A JSON object of some of the columns. */
export interface MessagePart {
  readonly fields: readonly { readonly name: string; readonly column: number }[];
  readonly style: JsonStyle;
}

const MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] as const;
type Mechanism = (typeof MECHANISMS)[number];

export function kafkaSink(options: OptionReader, schema: SinkSchema, needsKey: boolean): KafkaSink {
  if (needsKey && schema.key === null) {
    throw options.failure("'upsert-kafka' needs a PRIMARY KEY, which is the message key. To append, use 'kafka'.");
  }
  const topic = options.required("topic", "profiles");
  if (!/^(?!\.{1,2}$)[\w.-]{1,249}$/.test(topic)) {
    throw options.failure("The option `topic` must be one name, of up to 249 letters, digits, `.`, `_` and `-`.");
  }
  const brokers = options.required("properties.bootstrap.servers", "broker.example.com:9092").split(",");
  // These accept only what the sink does anyway.
  options.choice("sink.delivery-guarantee", ["at-least-once", "none"]);
  options.choice("sink.partitioner", ["default"]);
  options.choice("properties.acks", ["all", "-1"]);
  const protocols = ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] as const;
  const protocol = options.choice("properties.security.protocol", protocols) ?? "PLAINTEXT";
  return {
    kind: "kafka",
    ...schema,
    mode: schema.key ? "upsert" : "append",
    // The client takes time that grows with the square of a batch's messages.
    batchRows: bufferRows(options, 2000),
    timeout: timeoutOf(options, "properties.request.timeout.ms"),
    topic,
    brokers: brokers.map((broker) => addressOf(options, broker)),
    tls: protocol.endsWith("SSL"),
    sasl: saslOf(options, protocol.startsWith("SASL")),
    clientId: options.text("properties.client.id") ?? "tidemark",
    createsTopic: options.flag("properties.allow.auto.create.topics") ?? true,
    gzip: options.choice("properties.compression.type", ["none", "gzip"]) === "gzip",
    ...messageOf(options, schema),
  };
}

function addressOf(options: OptionReader, broker: string): string {
  const [, host, port] = /^(?:\w+:\/\/)?([\w.-]+):(\d{1,5})$/.exec(broker.trim()) ?? [];
  if (Number(port) > 0 && Number(port) < 2 ** 16) return `${host}:${port}`;
  throw options.failure("The option `properties.bootstrap.servers` must be a list of host:port, with commas between.");
}

function saslOf(options: OptionReader, wanted: boolean): KafkaSink["sasl"] {
  const userKey = "properties.sasl.username";
  const passwordKey = "properties.sasl.password";
  if (options.keys.some((name) => name.startsWith("properties.sasl.jaas.config"))) {
    throw options.failure(
      `${useSecretAdvice("The password in `properties.sasl.jaas.config`", passwordKey)} The user is '${userKey}'.`,
    );
  }
  const username = setting(options, userKey);
  const password = credential(options, passwordKey);
  const mechanism = options.choice("properties.sasl.mechanism", MECHANISMS);
  if (wanted && mechanism && username && password) return { mechanism, username, password };
  if (!wanted && !mechanism && !username && !password) return null;
  throw options.failure(
    "SASL needs all of 'properties.security.protocol' = 'SASL_SSL' or 'SASL_PLAINTEXT', " +
      `'properties.sasl.mechanism', '${userKey}' and '${passwordKey}.secret'.`,
  );
}

function messageOf(options: OptionReader, schema: SinkSchema): Pick<KafkaSink, "messageKey" | "messageValue"> {
  const key = keyColumns(options, schema);
  const prefix = options.text("key.fields-prefix") ?? "";
  const all = schema.columns.map(({ name }, column) => ({ name, column }));
  const withoutKey = options.choice("value.fields-include", ["ALL", "EXCEPT_KEY"]) === "EXCEPT_KEY";
  const keyFields = key.map((column) => ({ name: all[column].name.slice(prefix.length), column }));
  if (prefix !== "" && !(withoutKey && key.every((column) => all[column].name.startsWith(prefix)))) {
    throw options.failure(
      "`key.fields-prefix` must start every key column's name, and needs 'value.fields-include' = 'EXCEPT_KEY'.",
    );
  }
  if (key.length === 0 && options.text("key.format") !== undefined) {
    throw options.failure("`key.format` needs `key.fields` or a PRIMARY KEY.");
  }
  return {
    messageKey: key.length === 0 ? null : { fields: keyFields, style: styleOf(options, "key.") },
    messageValue: {
      fields: all.filter(({ column }) => !withoutKey || !key.includes(column)),
      style: styleOf(options, options.text("format") === undefined ? "value." : ""),
    },
  };
}

function keyColumns(options: OptionReader, { columns, key }: SinkSchema): readonly number[] {
  const listed = options.text("key.fields");
  if (listed === undefined) return key ?? [];
  if (key) throw options.failure("The PRIMARY KEY is the message key. Remove `key.fields`.");
  const names = columns.map(({ name }) => name);
  return [...new Set(listed.split(";").map((name) => name.trim()))].map((name) => {
    if (names.includes(name)) return names.indexOf(name);
    const advice = suggest(name, names) || " Put `;` between the names.";
    throw options.failure(`\`key.fields\` names \`${name}\`, which is no physical column.${advice}`);
  });
}

function styleOf(options: OptionReader, prefix: string): JsonStyle {
  options.choice(`${prefix}format`, ["json"]);
  // These two are about reading, but are often found in the definition of a sink.
  options.flag(`${prefix}json.ignore-parse-errors`);
  options.flag(`${prefix}json.fail-on-missing-field`);
  return {
    isoTimes: options.choice(`${prefix}json.timestamp-format.standard`, ["SQL", "ISO-8601"]) === "ISO-8601",
    plainDecimals: options.flag(`${prefix}json.encode.decimal-as-plain-number`) ?? false,
    omitsNulls: options.flag(`${prefix}json.encode.ignore-null-fields`) ?? false,
  };
}
