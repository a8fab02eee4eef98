// Scripts as the editor sends them, and the way back from a reported position to a range of the editor's text.
import { TidemarkError } from "../../client/index.ts";
import { SqlError } from "../../engine/core/errors.ts";
import type { Statement } from "../../engine/sql/ast.ts";
import { tokenize } from "../../engine/sql/lexer.ts";
import { parseScript } from "../../engine/sql/parser.ts";
import { sqlName } from "./words.ts";

/** An error, and the range of the editor's text to underline for it. */
export interface Fault {
  readonly from: number;
  readonly to: number;
  readonly message: string;
}

export interface MappedScript {
  readonly sql: string;
  /** Where an offset of `sql` lies in the text that it was made from. */
  origin(offset: number): number;
}

export function asWritten(sql: string): MappedScript {
  return { sql, origin: (offset) => offset };
}

/**
 * The script for "Keep running": a final SELECT becomes a materialized view. A script that already ends by starting a
 * query is left as it is, and so is one that does not parse. For any other script this is null.
 */
export function keptRunning(text: string, name: string): MappedScript | null {
  const last = lastStatement(text);
  if (last === null) return asWritten(text);
  if (last?.kind === "createQuery" || last?.kind === "statementSet") return asWritten(text);
  if (last?.kind === "insert" && last.query.kind !== "values") return asWritten(text);
  if (last?.kind !== "select") return null;
  const start = offsetOf(text, last.at.line, last.at.column);
  const prefix = `CREATE MATERIALIZED VIEW ${sqlName(name)} AS `;
  return {
    sql: text.slice(0, start) + prefix + text.slice(start),
    origin: (offset) => (offset < start ? offset : Math.max(start, offset - prefix.length)),
  };
}

/** Null if the text does not parse, and undefined if it holds no statement. */
export function lastStatement(text: string): Statement | null | undefined {
  try {
    return isBlank(text) ? undefined : parseScript(text).at(-1);
  } catch (error) {
    if (error instanceof SqlError) return null;
    throw error;
  }
}

/** What the service's own parser says of the text. */
export function syntaxFault(text: string): Fault | null {
  try {
    if (!isBlank(text)) parseScript(text);
    return null;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return faultAt(text, offsetOf(text, error.at?.line ?? 1, error.at?.column ?? 1), error.message);
  }
}

/** Only spaces and comments. */
function isBlank(text: string): boolean {
  return tokenize(text).length <= 1;
}

/** Where in the text a service error points, if it has a position. `script` was made from the text at `start`. */
export function faultOf(error: unknown, text: string, script: MappedScript, start: number): Fault | null {
  if (!(error instanceof TidemarkError) || error.line === undefined) return null;
  return faultAt(text, start + script.origin(offsetOf(script.sql, error.line, error.column ?? 1)), error.message);
}

export function placeOf(text: string, offset: number): string {
  const lines = text.slice(0, offset).split("\n");
  return `Line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
}

/** `line` and `column` count from 1. The editor's lines end in LF. */
function offsetOf(text: string, line: number, column: number): number {
  const above = text.split("\n", line - 1);
  return above.reduce((sum, each) => sum + each.length + 1, column - 1);
}

/** Covers the token at the offset, or at the end of the text the last one. */
function faultAt(text: string, offset: number, message: string): Fault {
  const token = /^(?:`[^`\n]*`|"[^"\n]*"|'[^'\n]*'|[\p{L}\p{N}_$]+(?:\.[\p{L}\p{N}_$]+)*|\S)/u.exec(text.slice(offset));
  if (token !== null) return { from: offset, to: offset + token[0].length, message };
  const before = text.slice(0, offset).trimEnd();
  return { from: Math.max(0, before.search(/\S{1,40}$/)), to: before.length, message };
}
