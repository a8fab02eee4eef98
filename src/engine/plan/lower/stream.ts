// What is known of an operator's output while the graph is built.

import type { Column } from "../../core/schema.ts";
import type { Field } from "../../core/types/sql-type.ts";
import type { Operation, WindowBounds } from "../physical.ts";

export type Key = readonly number[];

export interface Stream {
  readonly operation: Operation;
  readonly inputs: readonly Stream[];
  readonly columns: readonly Column[];
  readonly appendOnly: boolean;
  /** Sets of columns that no two current rows share, the most natural first. */
  readonly keys: readonly Key[];
  readonly processingTime?: boolean;
  /** Its changes are the same however the input is cut into steps. */
  readonly steady?: boolean;
  /** It gives every version of each key, and deletes a key only when its table does. */
  readonly versioned?: boolean;
}

/** The columns, with none a time attribute or a window's bound any longer. */
export function timeless(columns: readonly Field[]): Column[] {
  return columns.map(({ name, type }) => ({ name, type }));
}

export function timeOnlyIfWindow(column: Column): Column {
  return column.window ? column : { ...column, time: undefined };
}

/** The columns, with what holds of time for those that come first from `input`. */
export function passing(columns: readonly Field[], input: readonly Column[]): Column[] {
  return columns.map(({ name, type }, i) => ({ name, type, time: input.at(i)?.time, window: input.at(i)?.window }));
}

/** Both bounds of a window, if they are among the chosen columns. */
export function boundsAmong({ columns }: Stream, chosen: readonly number[]): WindowBounds | null {
  const [start, end] = ["start", "end"].map((role) => chosen.find((index) => columns[index].window?.role === role));
  const window = end === undefined ? undefined : columns[end].window;
  if (start === undefined || end === undefined || window === undefined) return null;
  return { start, end, clock: { domain: window.domain, zone: window.zone } };
}

export function covers(columns: readonly (number | undefined)[], key: Key): boolean {
  return key.every((index) => columns.includes(index));
}
