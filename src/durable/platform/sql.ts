// All that storage asks of SQLite. It runs on a Durable Object's storage, and in tests on node:sqlite.

export type SqlValue = string | number | ArrayBuffer | null;

export interface Sql {
  /** Gives all result rows. `R` names their columns, unchecked. Throws `StorageFull`. */
  exec<R extends SqlValue[] = SqlValue[]>(query: string, ...parameters: SqlValue[]): R[];
  /** Rolls back if `work` throws. It may be nested. */
  transaction<T>(work: () => T): T;
  /** Resolves once all that was written is durable. */
  sync(): Promise<void>;
  /** The billed count, since this instance was made. */
  readonly rowsWritten: number;
  /** Bytes in the database. */
  readonly size: number;
}

export class StorageFull extends Error {
  constructor() {
    super("The object's storage is full. Give it a shorter retention, or drop it.");
  }
}

/** The part of `DurableObjectStorage` that is used. */
export interface ObjectStorage {
  readonly sql: {
    exec(query: string, ...parameters: SqlValue[]): { raw(): Iterable<SqlValue[]>; readonly rowsWritten: number };
    readonly databaseSize: number;
  };
  transactionSync<T>(work: () => T): T;
  sync(): Promise<void>;
}

export class ObjectSql implements Sql {
  rowsWritten = 0;
  readonly #storage: ObjectStorage;
  readonly #sql: ObjectStorage["sql"];

  constructor(storage: ObjectStorage) {
    this.#storage = storage;
    this.#sql = storage.sql;
  }

  exec<R extends SqlValue[]>(query: string, ...parameters: SqlValue[]): R[] {
    try {
      const cursor = this.#sql.exec(query, ...parameters);
      const rows = [...cursor.raw()] as R[];
      this.rowsWritten += cursor.rowsWritten;
      return rows;
    } catch (error) {
      throw translateError(error);
    }
  }

  transaction<T>(work: () => T): T {
    // SQLite may answer a full disk by ending the transaction, and then the failed rollback would hide the cause.
    let cause: unknown;
    try {
      return this.#storage.transactionSync(() => {
        try {
          return work();
        } catch (error) {
          cause = error;
          throw error;
        }
      });
    } catch (error) {
      throw cause ?? translateError(error);
    }
  }

  sync(): Promise<void> {
    return this.#storage.sync();
  }

  get size(): number {
    return this.#sql.databaseSize;
  }
}

/** Turns SQLite's error for a full disk into `StorageFull`, and leaves any other as it is. */
function translateError(error: unknown): unknown {
  return error instanceof Error && /SQLITE_FULL|database or disk is full/.test(error.message)
    ? new StorageFull()
    : error;
}
