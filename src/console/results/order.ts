// Sorting for the grid. A live result is sorted again several times a second, so only what changed is sorted.
import type { Column, Row, Value } from "../../client/index.ts";
import { isNumeric, valueText } from "../format.ts";

export interface ColumnSort {
  readonly column: string;
  readonly descending: boolean;
}

type Comparer<T> = (a: T, b: T) => number;

/** Gives a function that sorts each version of a result. A row that did not change must stay the same object. */
export function sorter(
  columns: readonly Column[],
  keys: readonly ColumnSort[],
): (rows: readonly Row[]) => readonly Row[] {
  const compare = rowComparer(columns, keys);
  const held = new Set<Row>();
  let last: readonly Row[] = [];
  let sorted: readonly Row[] = [];
  return (rows) => {
    const added: Row[] = [];
    const removed = new Set<Row>();
    // Successive versions mostly keep their order, so both are walked together, and only a mismatch needs a look-up.
    for (let i = 0, j = 0; i < last.length || j < rows.length; ) {
      if (last[i] === rows[j]) {
        i++;
        j++;
      } else if (j < rows.length && !held.has(rows[j])) {
        added.push(rows[j++]);
      } else {
        held.delete(last[i]);
        removed.add(last[i++]);
      }
    }
    for (const row of added) held.add(row);
    const kept = removed.size === 0 ? sorted : sorted.filter((row) => !removed.has(row));
    sorted = merge(kept, added.sort(compare), compare);
    last = rows;
    return sorted;
  };
}

function merge(many: readonly Row[], few: readonly Row[], compare: Comparer<Row>): Row[] {
  const merged: Row[] = [];
  let next = 0;
  for (const row of few) {
    let low = next;
    let high = many.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compare(many[middle], row) <= 0) low = middle + 1;
      else high = middle;
    }
    while (next < low) merged.push(many[next++]);
    merged.push(row);
  }
  while (next < many.length) merged.push(many[next++]);
  return merged;
}

function rowComparer(columns: readonly Column[], keys: readonly ColumnSort[]): Comparer<Row> {
  const parts = keys.map(({ column, descending }) => ({
    column,
    sign: descending ? -1 : 1,
    compare: isNumeric(columns.find(({ name }) => name === column)?.type ?? "") ? compareNumbers : compareTexts,
  }));
  return (a, b) => {
    for (const { column, sign, compare } of parts) {
      const x = a[column];
      const y = b[column];
      if (x === y) continue;
      // NULL is least, as in the service.
      if (x === null) return -sign;
      if (y === null) return sign;
      const order = compare(x, y);
      if (order !== 0) return sign * order;
    }
    return 0;
  };
}

function compareNumbers(a: Value, b: Value): number {
  const difference = Number(a) - Number(b);
  if (Number.isNaN(difference)) return a === "NaN" ? 1 : -1;
  if (difference !== 0) return difference;
  // They are equal as doubles, so compare their digits. A column has one scale, so longer text is further from zero.
  return Math.sign(Number(a)) * (String(a).length - String(b).length || compareTexts(a, b));
}

function compareTexts(a: Value, b: Value): number {
  const x = valueText(a);
  const y = valueText(b);
  if (x === y) return 0;
  return x < y ? -1 : 1;
}

/** A query's ORDER BY, from the first line of its plan, up to the first key that is no column of the result. */
export function orderOfPlan(plan: string, columns: readonly Column[]): ColumnSort[] {
  const keys: ColumnSort[] = [];
  for (const key of /^Result: .*?; order by (.*)/.exec(plan)?.[1].split(", ") ?? []) {
    const column = key.replace(/ DESC$/, "");
    if (!columns.some(({ name }) => name === column)) break;
    keys.push({ column, descending: column !== key });
  }
  return keys;
}
