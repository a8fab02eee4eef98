// GROUP BY with no window. It stores each group's accumulators under the group's key. A group that changes is buffered,
// and emitted once when the step ends. It is freed when its last row is retracted, or by the state TTL.

import { type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import type { ValueState } from "../../core/state.ts";
import { type Row, sameValue } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { AggregateSpec } from "../../plan/physical.ts";
import { type OperatorContext, OWN_OUTPUT } from "../../runtime/context.ts";
import { valueState } from "../../runtime/declared-state.ts";
import type { KeyedBuffer } from "../../runtime/keyed-buffer.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { valuesAt } from "../../runtime/rows.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import {
  type Accumulators,
  AGGREGATE_STATE,
  AggregateHandler,
  DISTINCT_LOOKUP_STATE,
  ROW_COUNT,
} from "./aggregate-handler.ts";

interface BufferedGroup {
  readonly keys: Row;
  readonly accumulators: Accumulators;
  /** The result that was last emitted. */
  readonly before: Row | null;
}

const STATE = {
  groups: valueState<Accumulators>(0),
  aggregates: AGGREGATE_STATE,
  distinct: DISTINCT_LOOKUP_STATE,
  ttl: TTL_STATE,
};

export class GroupAggregate implements Operator {
  readonly ttl: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #keys: readonly number[];
  readonly #keyOf: KeyEncoder;
  readonly #aggregates: AggregateHandler;
  readonly #groups: ValueState<Accumulators>;
  readonly #buffer: KeyedBuffer<BufferedGroup>;

  constructor({ keys, calls }: AggregateSpec, context: OperatorContext) {
    context.declareState(STATE);
    this.#buffer = context.newBuffer();
    const [{ types, appendOnly }] = context.inputs;
    this.#context = context;
    this.#keys = keys;
    this.#keyOf = keyEncoder(types, keys);
    this.#groups = context.openState(STATE.groups);
    this.ttl = keys.length > 0 ? StateTtl.of(context, (key) => this.#forget(key)) : null;
    this.#aggregates = new AggregateHandler(calls, context, { retracts: !appendOnly, neverCleared: this.ttl === null });
  }

  /** With no keys there is a row even before any input. */
  start(): void {
    if (this.#keys.length === 0 && this.#buffer.get("") === undefined) this.#load("", []);
  }

  *push({ rows, weights }: RowBatch): Work {
    const aggregates = this.#aggregates;
    for (let i = 0; i < rows.length; i++) {
      const key = this.#keyOf(rows[i]);
      const { accumulators } =
        this.#buffer.get(key) ?? (aggregates.scans ? yield* this.#scanAndLoad(key, rows[i]) : this.#load(key, rows[i]));
      // Only a TTL can make a retraction find no row.
      if (accumulators[ROW_COUNT] + weights[i] >= 0) {
        if (aggregates.isHeavy(weights[i])) yield* aggregates.addHeavy(accumulators, rows[i], weights[i], key);
        else aggregates.add(accumulators, rows[i], weights[i], key);
        this.#buffer.grow(key, aggregates.takeGrowth());
      }
      if (this.#buffer.isFull) yield* this.flush();
      if (this.#context.shouldYield()) yield;
    }
  }

  *flush(): Work {
    const aggregates = this.#aggregates;
    for (const [key, { keys, accumulators, before }] of this.#buffer.drain()) {
      let after: Row | null = null;
      if (accumulators[ROW_COUNT] > 0 || keys.length === 0) {
        after = aggregates.scans
          ? yield* aggregates.scanResults(accumulators, key, keys)
          : aggregates.results(accumulators, key, keys);
        this.#context.reportError(after, 1, NO_ORIGIN, OWN_OUTPUT);
        this.#groups.put(key, accumulators);
        this.ttl?.touch(key);
      } else yield* this.#forget(key);
      if (!sameValue(before, after)) {
        if (before !== null) this.#context.emit(before, -1);
        if (after !== null) this.#context.emit(after, 1);
      }
      if (this.#context.shouldYield()) yield;
    }
  }

  #load(key: string, row: Row): BufferedGroup {
    const keys = valuesAt(row, this.#keys);
    const stored = this.#groups.get(key);
    return this.#addToBuffer(key, keys, stored, stored ? this.#aggregates.results(stored, key, keys) : null);
  }

  /** Does what `#load` does, as work. */
  *#scanAndLoad(key: string, row: Row): Work<BufferedGroup> {
    const keys = valuesAt(row, this.#keys);
    const stored = this.#groups.get(key);
    return this.#addToBuffer(key, keys, stored, stored ? yield* this.#aggregates.scanResults(stored, key, keys) : null);
  }

  #addToBuffer(key: string, keys: Row, stored: Accumulators | undefined, before: Row | null): BufferedGroup {
    if (before !== null) this.#context.reportError(before, -1, NO_ORIGIN, OWN_OUTPUT);
    const group = { keys, accumulators: stored ?? this.#aggregates.create(), before };
    this.#buffer.add(key, group, sizeOf(group.accumulators, HEAP_BYTES) + sizeOf(before ?? keys, HEAP_BYTES));
    return group;
  }

  *#forget(key: string): Work {
    this.#groups.delete(key);
    yield* this.#aggregates.clear(key);
  }
}
