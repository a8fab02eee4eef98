/** A place in SQL text. Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export type SqlErrorCode = "sql_syntax" | "sql_invalid" | "sql_unsupported" | "sql_limit" | "invalid_option";

/** SQL that cannot be run. The message names the cause and, where there is one, the fix. */
export class SqlError extends Error {
  readonly code: SqlErrorCode;
  readonly at: Position | undefined;

  constructor(code: SqlErrorCode, message: string, at?: Position) {
    super(message);
    this.code = code;
    this.at = at;
  }
}

export function invalid(message: string, at?: Position): SqlError {
  return new SqlError("sql_invalid", message, at);
}

export function unsupported(what: string, at?: Position, advice?: string): SqlError {
  return new SqlError("sql_unsupported", `${what} is not supported.${advice ? ` ${advice}` : ""}`, at);
}

/** A step passed a limit. Running it again would end the same way. */
export class StepError extends Error {}
