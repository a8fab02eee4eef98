// The options of 'connector' = 'jdbc', with Flink's names and the URL of PostgreSQL's JDBC driver.
import type { OptionReader } from "./option-reader.ts";
import { credential, type Setting, setting, useSecretAdvice } from "./secret-name.ts";
import { type BaseSinkSpec, bufferRows, type SinkSchema, timeoutOf } from "./sink-options.ts";

export interface JdbcSink extends BaseSinkSpec {
  readonly kind: "jdbc";
  readonly server: PostgresServer | { readonly hyperdrive: string };
  /** `[table]` or `[schema, table]`. */
  readonly table: readonly string[];
  readonly offsetsTable: readonly string[];
}

export interface PostgresServer {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly tls: boolean;
  readonly user: Setting;
  /** A secret's name. */
  readonly password: string | null;
}

const EXAMPLE = "jdbc:postgresql://db.example.com:5432/shop";
const PARAMETERS = ["user", "ssl", "sslmode", "currentSchema"];
/** These tune the Java driver, and what they ask for is done anyway. */
const IGNORED_PARAMETERS = ["reWriteBatchedInserts", "stringtype"];
const NAME = /"(?:[^"\0]|"")+"|[^".\0]+/g;
/** PostgreSQL would cut a longer name short, and it might then be another's. */
const NAME_BYTES = 63;

export function jdbcSink(options: OptionReader, schema: SinkSchema): JdbcSink {
  // Flink's options that have no effect here are read all the same, to check and accept them.
  options.choice("driver", ["org.postgresql.Driver"]);
  options.duration("connection.max-retry-timeout");
  const hyperdrive = options.text("hyperdrive");
  const direct = options.keys.find((key) => /^(url|username|password)\b/.test(key));
  if (hyperdrive !== undefined && direct !== undefined) {
    throw options.failure(`A Hyperdrive binding knows its server and its user. Remove \`${direct}\`.`);
  }
  const url = hyperdrive === undefined ? parseUrl(options) : null;
  const currentSchema = url?.searchParams.get("currentSchema");
  const table = qualified(
    options,
    "table-name",
    options.required("table-name", "profiles"),
    currentSchema ? [currentSchema] : [],
  );
  const offsets = options.text("sink.offsets-table") ?? "tidemark_offsets";
  const offsetsTable = qualified(options, "sink.offsets-table", offsets, table.slice(0, -1));
  for (const name of [...table, ...offsetsTable, ...schema.columns.map((column) => column.name)]) {
    if (new TextEncoder().encode(name).length <= NAME_BYTES && !name.includes("\0")) continue;
    throw options.failure(`\`${name}\` cannot be a name in PostgreSQL, which takes up to ${NAME_BYTES} bytes.`);
  }
  return {
    kind: "jdbc",
    ...schema,
    mode: schema.key ? "upsert" : "append",
    batchRows: bufferRows(options, 10_000),
    timeout: timeoutOf(options, "sink.timeout"),
    server: url ? serverOf(options, url) : { hyperdrive: options.required("hyperdrive", "HYPERDRIVE") },
    table,
    offsetsTable,
  };
}

/** No message repeats the URL, which may hold a password. */
function parseUrl(options: OptionReader): URL {
  const text = options.required("url", EXAMPLE);
  const other = /^jdbc:(?!postgresql:)(\w{1,20}):/.exec(text)?.[1];
  if (other) throw options.failure(`'jdbc' writes only to PostgreSQL. For ${other}, use 'http' or 'upsert-kafka'.`);
  const url = text.startsWith("jdbc:postgresql://") ? URL.parse(text.slice("jdbc:".length)) : null;
  if (url === null || !/^[^,]+$/.test(url.hostname) || !/^\/([^/%]|%[\da-f]{2})+$/i.test(url.pathname)) {
    throw options.failure(`The \`url\` must name one host and a database, as in '${EXAMPLE}'.`);
  }
  if (url.password || url.searchParams.has("password")) {
    throw options.failure(useSecretAdvice("A password in `url`", "password"));
  }
  const unknown = [...url.searchParams.keys()].find((name) => ![...PARAMETERS, ...IGNORED_PARAMETERS].includes(name));
  if (unknown === undefined) return url;
  throw options.failure(`The \`url\` takes the parameters ${PARAMETERS.join(", ")}, but not \`${unknown}\`.`);
}

function serverOf(options: OptionReader, url: URL): PostgresServer {
  const decoded = (text: string): string =>
    new URLSearchParams(`v=${text.replace(/[&+]/g, encodeURIComponent)}`).get("v") ?? "";
  const password = credential(options, "password");
  const inUrl = url.searchParams.get("user") ?? decoded(url.username);
  const user = setting(options, "username") ?? { text: inUrl || options.required("username", "tidemark") };
  const database = decoded(url.pathname.slice(1));
  return { host: url.hostname, port: Number(url.port || 5432), database, tls: usesTls(options, url), user, password };
}

/** Java's default falls back from TLS to plain text. That is not offered, since a Worker connects over the internet. */
function usesTls(options: OptionReader, { hostname, searchParams }: URL): boolean {
  const mode = searchParams.get("sslmode");
  const ssl = searchParams.get("ssl");
  if (mode === null) return ssl === null ? !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname) : ssl !== "false";
  if (["disable", "require", "verify-ca", "verify-full"].includes(mode)) return mode !== "disable";
  throw options.failure("`sslmode` must be disable, require, verify-ca or verify-full.");
}

function qualified(options: OptionReader, key: string, text: string, defaultSchema: readonly string[]): string[] {
  const parts = text.match(NAME) ?? [];
  if (parts.length === 0 || parts.length > 2 || parts.join(".") !== text) {
    throw options.failure(
      `The option \`${key}\` must be 'table' or 'schema.table'. Put a name with a dot in "quotes".`,
    );
  }
  const names = parts.map((part) => (part.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part));
  return names.length === 2 ? names : [...defaultSchema, ...names];
}
