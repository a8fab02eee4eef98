// The jdbc sink. A batch is one transaction, which also moves the writer's row in the table of offsets. That row is
// locked first and says what to skip, so neither a retry nor a connection that was given up on applies a change twice.
import { Client, type ClientConfig, DatabaseError } from "pg";
import type { JdbcSink } from "../../engine/connectors/jdbc-options.ts";
import type { Connection, ConnectionContext, SinkBatch } from "./connection.ts";
import { quoted, statementsFor } from "./postgres-statements.ts";

const UNDEFINED_TABLE = "42P01";

const ADVICE: Readonly<Record<string, string>> = {
  [UNDEFINED_TABLE]: "Create it. Its name is matched exactly, in upper and lower case.",
  "42703": "Names are matched exactly, in upper and lower case.",
  "42P10": "Give the table a primary key or a unique index on the columns of the sink's PRIMARY KEY.",
};

export class Postgres implements Connection {
  readonly #sink: JdbcSink;
  readonly #writer: string;
  readonly #client: Client;
  #connected: Promise<unknown> | undefined;

  constructor(sink: JdbcSink, context: ConnectionContext) {
    this.#sink = sink;
    this.#writer = context.writer;
    this.#client = new Client({ ...loginOf(sink, context), application_name: "tidemark" });
    // A connection that breaks while it is idle fails the next write.
    this.#client.on("error", () => {});
  }

  async write({ to, changes }: SinkBatch): Promise<void> {
    const client = this.#client;
    try {
      this.#connected ??= this.#connect();
      await this.#connected;
      const applied = await this.#begin().catch((error) => this.#createOffsetsAndBegin(error));
      const fresh = changes.filter(({ rowOffset }) => rowOffset >= applied);
      for (const statement of statementsFor(this.#sink, fresh)) await client.query(statement);
      const move = `UPDATE ${this.#offsets} SET changes = $2, updated_at = now() WHERE writer = $1 AND changes < $2`;
      await client.query(move, [this.#writer, to]);
      await client.query("COMMIT");
    } catch (error) {
      throw new Error(`PostgreSQL: ${explain(error)}`);
    }
  }

  close(): void {
    this.#client.end().catch(() => {});
  }

  get #offsets(): string {
    return quoted(...this.#sink.offsetsTable);
  }

  async #connect(): Promise<void> {
    const { server } = this.#sink;
    await this.#client.connect().catch((error) => {
      if (error instanceof DatabaseError || "hyperdrive" in server) throw error;
      // The runtime does not say why a handshake failed.
      const advice = server.tls ? " TLS needs a certificate for that name from a public authority." : "";
      throw new Error(`No connection to ${server.host}:${server.port}: ${explain(error)}${advice}`);
    });
  }

  /** Gives how many rows of the log have been applied. */
  async #begin(): Promise<number> {
    // The time-outs free the lock of a transaction whose client has vanished. Settings are local because of poolers.
    const { timeout, table } = this.#sink;
    await this.#client.query(
      `BEGIN; SET LOCAL TIME ZONE 'UTC'; SET LOCAL statement_timeout = ${timeout};
       SET LOCAL idle_in_transaction_session_timeout = ${timeout}`,
    );
    const { rows } = await this.#client.query<{ changes: string }>(
      `INSERT INTO ${this.#offsets} (writer, target, changes, updated_at) VALUES ($1, $2, 0, now())
       ON CONFLICT (writer) DO UPDATE SET target = EXCLUDED.target RETURNING changes`,
      [this.#writer, table.join(".")],
    );
    return Number(rows[0].changes);
  }

  /** Only once it is found missing, so that a user who may not create tables can be given one. */
  async #createOffsetsAndBegin(error: unknown): Promise<number> {
    if (!(error instanceof DatabaseError) || error.code !== UNDEFINED_TABLE) throw error;
    const columns =
      "writer text PRIMARY KEY, target text NOT NULL, changes bigint NOT NULL, updated_at timestamptz NOT NULL";
    const create = `CREATE TABLE IF NOT EXISTS ${this.#offsets} (${columns})`;
    await this.#client.query("ROLLBACK");
    await this.#client.query(create).catch((cause) => {
      throw new Error(`${explain(cause)} The sink needs a table for its offsets: ${create}`);
    });
    return this.#begin();
  }
}

function loginOf({ server }: JdbcSink, { secrets }: ConnectionContext): ClientConfig {
  if ("hyperdrive" in server) return { ...secrets.hyperdrive(server.hyperdrive), ssl: false };
  const { host, port, database, tls } = server;
  const password = server.password === null ? null : secrets.get(server.password);
  // A function, or `pg` would look for a password in the environment, where a Worker has its secrets.
  const ask = (): string => {
    if (password === null) throw new Error("the server wants a password. Give its secret's name in 'password.secret'");
    return password;
  };
  return { host, port, database, ssl: tls, user: secrets.resolve(server.user), password: ask };
}

function explain(error: unknown): string {
  const sentence = (text: string): string => text.replace(/(?<![.?])$/, ".");
  if (!(error instanceof DatabaseError)) return sentence(error instanceof Error ? error.message : String(error));
  const parts = [error.message, error.detail, error.hint, ADVICE[error.code ?? ""]];
  return parts.flatMap((part) => (part ? [sentence(part)] : [])).join(" ");
}
