// OVER in any order, on rows that may be retracted. It stores every row in order under its partition, with the results
// that it was last emitted with. A delete is emitted at once. New rows, and those whose results change, are emitted
// when the step ends. A row is freed when it is retracted, and a partition by the state TTL.

import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator } from "../../runtime/operator.ts";
import { MAX_BUFFERED_KEYS } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { isNoChange } from "../../runtime/row-batch.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { INCREMENTAL_OVER_STATE, IncrementalOver } from "./incremental-over.ts";
import type { DirtyRange, OverRows, RowPosition } from "./over-rows.ts";

const STATE = { over: INCREMENTAL_OVER_STATE, ttl: TTL_STATE };

export class OverAggregate implements Operator {
  readonly ttl: StateTtl | null;
  readonly #over: IncrementalOver;
  readonly #rows: OverRows;
  /** By partition, where rows were inserted or deleted since the last flush. */
  readonly #changes = new Map<string, RowPosition[]>();
  #changeCount = 0;
  /** By partition, one range around all its changes. It replaces them in a step that has too many to hold. */
  readonly #ranges = new Map<string, DirtyRange>();

  constructor(op: OperationOf<"analytic">, context: OperatorContext) {
    context.declareState(STATE);
    this.#over = new IncrementalOver(op, context);
    this.#rows = this.#over.rows;
    this.ttl = StateTtl.of(context, (partition) => this.#rows.forget(partition));
  }

  push(batch: RowBatch): void {
    const { rows, weights } = batch;
    const { order } = this.#rows;
    for (let i = 0; i < rows.length; i++) {
      if (isNoChange(batch, i)) {
        i++;
        continue;
      }
      const row = rows[i];
      const partition = order.partitionOf(row);
      for (let n = 0; n < weights[i]; n++) this.#addChange(partition, this.#over.insert(partition, row), row);
      for (let n = 0; n > weights[i]; n--) {
        const key = this.#rows.delete(partition, row);
        if (key !== undefined) this.#addChange(partition, key, row);
      }
    }
    if (this.#changeCount <= MAX_BUFFERED_KEYS) return;
    // With an unbounded frame, every early flush would go over the same rows again.
    if (this.#over.hasUnboundedFrame && this.#ranges.size <= MAX_BUFFERED_KEYS) this.#collapseChanges();
    else this.flush();
  }

  flush(): void {
    if (this.#ranges.size > 0) this.#collapseChanges();
    for (const [partition, range] of this.#ranges) {
      this.#over.updateRange(partition, range);
      this.#rows.emitNewIn(partition, range);
      this.ttl?.touch(partition);
    }
    for (const [partition, changes] of this.#changes) {
      changes.sort((a, b) => (a.key < b.key ? -1 : 1));
      this.#over.updateAt(partition, changes);
      for (const { key } of changes) this.#rows.emitNewAt(partition, key);
      this.ttl?.touch(partition);
    }
    this.#ranges.clear();
    this.#changes.clear();
    this.#changeCount = 0;
  }

  #addChange(partition: string, key: string, row: Row): void {
    const changes = this.#changes.get(partition);
    if (changes === undefined) this.#changes.set(partition, [{ key, row }]);
    else changes.push({ key, row });
    this.#changeCount++;
  }

  /** Widens each partition's range to cover its changes, and forgets them. */
  #collapseChanges(): void {
    for (const [partition, changes] of this.#changes) {
      let { first, last } = this.#ranges.get(partition) ?? { first: changes[0], last: changes[0] };
      for (const change of changes) {
        if (change.key < first.key) first = change;
        if (change.key > last.key) last = change;
      }
      this.#ranges.set(partition, { first, last });
    }
    this.#changes.clear();
    this.#changeCount = 0;
  }
}
