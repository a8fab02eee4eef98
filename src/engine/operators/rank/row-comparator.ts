import type { SortKey } from "../../core/key.ts";
import { comparator } from "../../core/types/compare.ts";
import type { SqlType } from "../../core/types/sql-type.ts";
import type { Row } from "../../core/types/value.ts";

/** Orders rows as the keys of `sortEncoder` do, without the cost of building them. */
export function rowComparator(types: readonly SqlType[], order: readonly SortKey[]): (a: Row, b: Row) => number {
  const keys = order.map((key) => ({ ...key, compare: comparator(types[key.column]) }));
  return (a, b) => {
    for (const { column, descending, nullsFirst, compare } of keys) {
      const x = a[column];
      const y = b[column];
      if (x === y) continue;
      if (x === null || y === null) return (x === null) === nullsFirst ? -1 : 1;
      const sign = compare(x, y);
      if (sign !== 0) return descending ? -sign : sign;
    }
    return 0;
  };
}
