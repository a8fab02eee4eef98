import assert from "node:assert/strict";

export type Row = Record<string, unknown>;

export interface Change {
  readonly op: "+I" | "-U" | "+U" | "-D";
  readonly row: Row;
}

/** For comparing where no order is promised. */
export function bag(items: readonly unknown[]): string[] {
  return items.map((item) => JSON.stringify(item)).sort();
}

/** The bag that the changes make of the rows. After a gap or a repeat it is wrong, or a retraction finds no row. */
export function applied(rows: readonly Row[], changes: readonly Change[]): string[] {
  const current = bag(rows);
  for (const { op, row } of changes) {
    const text = JSON.stringify(row);
    if (op.startsWith("+")) current.push(text);
    else {
      assert.ok(current.includes(text), `${op} retracts ${text}, which is not there.`);
      current.splice(current.indexOf(text), 1);
    }
  }
  return current.sort();
}

/** From `from`, up to but without `to`. */
export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, i) => from + i);
}
