// The engine's errors: SqlError while a statement is parsed and planned, and StepError while a query runs.
// An expression that fails on one row throws neither: see `Environment.fail` in functions/scalar.ts.

/** A place in SQL text. Lines and columns count from 1. */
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

/** For SQL that parses but is wrong, such as an unknown column. */
export function invalid(message: string, at?: Position): SqlError {
  return new SqlError("sql_invalid", message, at);
}

/** For SQL that the engine does not implement. */
export function unsupported(what: string, at?: Position, advice?: string): SqlError {
  return new SqlError("sql_unsupported", `${what} is not supported.${advice ? ` ${advice}` : ""}`, at);
}

/** A step (the input that a query processes in one commit) cannot be run, and would fail in the same way again. */
export class StepError extends Error {}
