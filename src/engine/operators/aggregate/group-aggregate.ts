// GROUP BY with no window. It stores each group's totals under the group's key, until its last row is retracted. A
// group that changes is emitted once per step, when the step ends.

import { type KeyEncoder, keyEncoder } from "../../core/key.ts";
import type { ValueState } from "../../core/state.ts";
import { type Row, sameValue } from "../../core/types/value.ts";
import type { AggregateSpec } from "../../plan/physical.ts";
import { type OperatorContext, OWN } from "../../runtime/context.ts";
import { NO_ORIGIN, type Operator, type RowBatch } from "../../runtime/operator.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";
import { type Accumulators, AggregateHandler, valuesAt } from "./aggregate-handler.ts";

/** More changed groups than this are emitted at once, which bounds memory. */
export const MAX_BUFFERED_KEYS = 8192;

interface Changed {
  readonly keys: Row;
  readonly totals: Accumulators;
  readonly before: Row | null;
}

export class GroupAggregate implements Operator {
  readonly expiry: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #keys: readonly number[];
  readonly #keyOf: KeyEncoder;
  readonly #accumulators: AggregateHandler;
  readonly #groups: ValueState<Accumulators>;
  readonly #changed = new Map<string, Changed>();

  constructor({ keys, calls }: AggregateSpec, context: OperatorContext) {
    const [{ types, appendOnly }] = context.inputs;
    this.#context = context;
    this.#keys = keys;
    this.#keyOf = keyEncoder(types, keys);
    this.#groups = context.cells(0);
    this.expiry = keys.length > 0 ? StateTtl.of(context, (key) => this.#forget(key)) : null;
    this.#accumulators = new AggregateHandler(calls, context, { retracts: !appendOnly, lasting: this.expiry === null });
  }

  /** With no keys there is a row even before any input. */
  start(): void {
    if (this.#keys.length === 0 && !this.#changed.has("")) this.#open("", []);
  }

  push({ rows, weights }: RowBatch): void {
    for (let i = 0; i < rows.length; i++) {
      const key = this.#keyOf(rows[i]);
      const { totals } = this.#changed.get(key) ?? this.#open(key, rows[i]);
      // Only a TTL can make a retraction find no row.
      if (totals[0] + weights[i] >= 0) this.#accumulators.add(totals, rows[i], weights[i], key);
    }
    if (this.#changed.size > MAX_BUFFERED_KEYS) this.flush();
  }

  flush(): void {
    for (const [key, { keys, totals, before }] of this.#changed) {
      const exists = totals[0] > 0 || keys.length === 0;
      const after = exists ? this.#result(key, keys, totals, 1) : null;
      if (exists) {
        this.#groups.put(key, totals);
        this.expiry?.touch(key);
      } else this.#forget(key);
      if (sameValue(before, after)) continue;
      if (before !== null) this.#context.emit(before, -1);
      if (after !== null) this.#context.emit(after, 1);
    }
    this.#changed.clear();
  }

  #open(key: string, row: Row): Changed {
    const keys = valuesAt(row, this.#keys);
    const stored = this.#groups.get(key);
    const changed = {
      keys,
      totals: stored ?? this.#accumulators.create(),
      before: stored ? this.#result(key, keys, stored, -1) : null,
    };
    this.#changed.set(key, changed);
    return changed;
  }

  #result(key: string, keys: Row, totals: Accumulators, weight: number): Row {
    const row = this.#accumulators.results(totals, key, keys);
    this.#context.check(row, weight, NO_ORIGIN, OWN);
    return row;
  }

  #forget(key: string): void {
    this.#groups.delete(key);
    this.#accumulators.clear(key);
  }
}
