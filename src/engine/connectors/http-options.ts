// The options of 'connector' = 'http'. Those that Flink's HTTP sink has keep its names.
import { SqlError } from "../core/errors.ts";
import type { OptionReader } from "./option-reader.ts";
import { credential, SECRET_SUFFIX, type Setting, setting, useSecretAdvice } from "./secret-name.ts";
import { type BaseSinkSpec, type SinkSchema, timeoutOf } from "./sink-options.ts";

export interface HttpSink extends BaseSinkSpec {
  readonly kind: "http";
  readonly url: Setting;
  readonly method: "POST" | "PUT";
  readonly headers: readonly (readonly [name: string, value: Setting])[];
  /** A secret's name. */
  readonly signingKey: string | null;
}

const HEADER = "http.sink.header.";
const OWN_HEADERS = /^(idempotency-key|webhook-(id|timestamp|signature)|content-length|transfer-encoding|host)$/i;
const CREDENTIAL_WORDS = /authorization|cookie|token|secret|password|api[-_]?key/i;

export function httpSink(options: OptionReader, schema: SinkSchema): HttpSink {
  const url = setting(options, "url") ?? { text: options.required("url", "https://example.com/hook") };
  if ("text" in url) {
    const { username, password, searchParams } = webhookUrl(url.text);
    if (username || password || [...searchParams.keys()].some((name) => CREDENTIAL_WORDS.test(name))) {
      throw options.failure(useSecretAdvice("A credential in `url`", "url"));
    }
  }
  options.choice("format", ["json"]);
  return {
    kind: "http",
    ...schema,
    mode: modeOf(options, schema),
    batchRows: options.count("sink.batch.max-size", 1) ?? 500,
    timeout: timeoutOf(options, "http.sink.request.timeout", 1000),
    url,
    method: options.choice("insert-method", ["POST", "PUT"]) ?? "POST",
    headers: headersOf(options),
    signingKey: credential(options, "signing-key"),
  };
}

/** The error does not quote the URL, since it may come from a secret. */
export function webhookUrl(text: string): URL {
  const url = URL.parse(text);
  if (url?.protocol === "https:" || url?.protocol === "http:") return url;
  throw new SqlError("invalid_option", "The `url` must be a whole URL that starts with https:// or http://.");
}

export function isHeaderValue(text: string): boolean {
  return /^[\t\x20-\x7e]*$/.test(text);
}

function modeOf(options: OptionReader, { key }: SinkSchema): HttpSink["mode"] {
  const kinds = options.choice("changelog-mode", ["I", "I,UA,D", "I,UB,UA,D"]) ?? (key ? "I,UA,D" : "I,UB,UA,D");
  if (kinds !== "I,UA,D") return kinds === "I" ? "append" : "retract";
  if (key === null) throw options.failure("'changelog-mode' = 'I,UA,D' needs a PRIMARY KEY.");
  return "upsert";
}

function headersOf(options: OptionReader): HttpSink["headers"] {
  const keys = options.keys
    .filter((key) => key.startsWith(HEADER))
    .map((key) => (key.endsWith(SECRET_SUFFIX) ? key.slice(0, -SECRET_SUFFIX.length) : key));
  return keys.flatMap((key) => {
    const name = key.slice(HEADER.length);
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw options.failure(`\`${key}\` does not end in a header's name.`);
    if (OWN_HEADERS.test(name)) throw options.failure(`The header ${name} is set by the sink. Remove \`${key}\`.`);
    if (CREDENTIAL_WORDS.test(name)) credential(options, key);
    const value = setting(options, key);
    if (value && "text" in value && !isHeaderValue(value.text)) {
      throw options.failure(`The option \`${key}\` must be one line of ASCII.`);
    }
    return value ? [[name, value] as const] : [];
  });
}
