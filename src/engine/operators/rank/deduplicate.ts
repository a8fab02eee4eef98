// The one best row of each partition of an input that only grows. It stores that row, and emits each change at once,
// since a temporal join may need every version.

import { type KeyEncoder, keyEncoder, type SortKey } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import { comparator } from "../../core/types/compare.ts";
import type { SqlType } from "../../core/types/sql-type.ts";
import type { Row } from "../../core/types/value.ts";
import type { SortSpec } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";

/** Agrees with `sortEncoder`, and builds no key. */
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

export class Deduplicate implements Operator {
  readonly expiry: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #keyOf: KeyEncoder;
  readonly #compare: (a: Row, b: Row) => number;
  readonly #latestWins: boolean;
  readonly #best: ValueState<Row>;

  constructor({ partition, order, ties }: SortSpec, context: OperatorContext) {
    const [{ types }] = context.inputs;
    this.#context = context;
    this.#keyOf = keyEncoder(types, partition);
    this.#compare = rowComparator(types, order);
    this.#latestWins = ties === "latest";
    this.#best = context.cells(0);
    this.expiry = StateTtl.of(context, (key) => this.#best.delete(key));
  }

  push({ rows, origins }: RowBatch): void {
    for (let i = 0; i < rows.length; i++) {
      const key = this.#keyOf(rows[i]);
      const held = this.#best.get(key);
      if (held !== undefined) {
        const sign = this.#compare(rows[i], held);
        if (sign > 0 || (sign === 0 && !this.#latestWins)) continue;
        this.#context.emit(held, -1);
      }
      this.#best.put(key, rows[i]);
      this.expiry?.touch(key);
      this.#context.emit(rows[i], 1, origins[i]);
    }
  }
}
