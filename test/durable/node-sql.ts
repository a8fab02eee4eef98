// `Sql` on node:sqlite, with the limits that Cloudflare enforces and local workerd does not, and with faults to order.
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { type Sql, type SqlValue, StorageFull } from "../../src/durable/platform/sql.ts";

const ROW_BYTES = 2_000_000;
const STATEMENT_BYTES = 100_000;
const PARAMETERS = 100;
const COLUMNS = 100;
const REFUSED = /^\s*(BEGIN|COMMIT|SAVEPOINT|VACUUM|PRAGMA|CREATE\s+TEMP(ORARY)?\s)/i;
/** Each costs hidden rows, which this does not count. */
const UNBILLED = /\b(CREATE\s+(UNIQUE\s+)?INDEX|AUTOINCREMENT|UNIQUE)\b|TEXT\s+PRIMARY\s+KEY(?!.*WITHOUT\s+ROWID)/is;

export class InjectedFailure extends Error {}

export class NodeSql implements Sql {
  rowsWritten = 0;
  bytesRead = 0;
  /** Past this size only reads and deletes work. */
  capacity = 10e9;
  readonly #database: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();
  readonly #controls = new Map<string, StatementSync>();
  #writesUntilFailure = 0;

  constructor(path = ":memory:") {
    this.#database = new DatabaseSync(path);
    this.#database.exec("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL");
  }

  /** The nth write from now throws. 0 calls that off. */
  failWrite(n: number): void {
    this.#writesUntilFailure = n;
  }

  exec<R extends SqlValue[]>(query: string, ...parameters: SqlValue[]): R[] {
    const statement = this.#prepare(query);
    const values = checked(parameters);
    const verb = /^\s*(\w+)/.exec(query)?.[1].toUpperCase();
    if (verb === "SELECT") return this.#read(statement, values) as R[];
    if (--this.#writesUntilFailure === 0) throw new InjectedFailure("A write failed, as the test ordered.");
    if (verb !== "DELETE" && verb !== "DROP" && this.#wouldOverflow(parameters)) throw new StorageFull();
    const { changes } = statement.run(...values);
    // A change of schema writes to sqlite_master.
    this.rowsWritten += verb === "CREATE" || verb === "DROP" || verb === "ALTER" ? 2 : Number(changes);
    return [];
  }

  /** Runs a statement that begins or ends a transaction, which `exec` refuses. */
  control(query: string): void {
    const statement = this.#controls.get(query) ?? this.#database.prepare(query);
    this.#controls.set(query, statement);
    statement.run();
  }

  transaction<T>(work: () => T): T {
    this.control("SAVEPOINT work");
    try {
      return work();
    } catch (error) {
      this.control("ROLLBACK TO work");
      throw error;
    } finally {
      this.control("RELEASE work");
    }
  }

  async sync(): Promise<void> {}

  get size(): number {
    const query =
      "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
    return (this.#prepare(query).get() as unknown as [number])[0];
  }

  close(): void {
    this.#database.close();
  }

  #wouldOverflow(parameters: readonly SqlValue[]): boolean {
    return this.capacity < 10e9 && this.size + bytesOf(parameters) > this.capacity;
  }

  #read(statement: StatementSync, values: (string | number | Uint8Array | null)[]): SqlValue[][] {
    const rows = statement.all(...values) as unknown as (string | number | Uint8Array<ArrayBuffer> | null)[][];
    return rows.map((row) =>
      row.map((value) => {
        this.bytesRead += typeof value === "number" ? 8 : (value?.length ?? 0);
        return value instanceof Uint8Array ? value.buffer : value;
      }),
    );
  }

  #prepare(query: string): StatementSync {
    let statement = this.#statements.get(query);
    if (statement !== undefined) return statement;
    if (Buffer.byteLength(query) > STATEMENT_BYTES) throw new Error("The statement is over 100 KB.");
    if (REFUSED.test(query)) throw new Error(`A Durable Object refuses this: ${query}`);
    if (UNBILLED.test(query)) throw new Error(`This costs rows that the test would not count: ${query}`);
    if (/^\s*CREATE\s+TABLE/i.test(query) && query.split(",").length > COLUMNS) throw new Error("Over 100 columns.");
    statement = this.#database.prepare(query);
    statement.setReturnArrays(true);
    this.#statements.set(query, statement);
    return statement;
  }
}

function bytesOf(parameters: readonly SqlValue[]): number {
  let bytes = 0;
  for (const value of parameters) {
    bytes += typeof value === "string" ? Buffer.byteLength(value) : value instanceof ArrayBuffer ? value.byteLength : 8;
  }
  return bytes;
}

function checked(parameters: readonly SqlValue[]): (string | number | Uint8Array | null)[] {
  if (parameters.length > PARAMETERS) throw new Error("Over 100 parameters.");
  if (bytesOf(parameters) > ROW_BYTES) throw new Error("The row is over 2 MB.");
  return parameters.map((value) => {
    if (value instanceof ArrayBuffer) return new Uint8Array(value);
    const intact =
      typeof value === "string" ? value.isWellFormed() : value === null || Math.abs(value) <= Number.MAX_SAFE_INTEGER;
    if (!intact || typeof value === "bigint") throw new Error("A Durable Object would damage or refuse this value.");
    return value;
  });
}
