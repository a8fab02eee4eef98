// OVER in any order, on rows that may be retracted. It stores every row in order under its partition, with the results
// that it was last emitted with. A delete is emitted at once. New rows, and those whose results change, are emitted
// when the step ends. A row is freed when it is retracted, and a partition by the state TTL.

import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { KeyedBuffer } from "../../runtime/keyed-buffer.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { isNoChange } from "../../runtime/row-batch.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { INCREMENTAL_OVER_STATE, IncrementalOver } from "./incremental-over.ts";
import { bytesOf, type DirtyRange, type OverRows, type RowPosition } from "./over-rows.ts";

const STATE = { over: INCREMENTAL_OVER_STATE, ttl: TTL_STATE };

export class OverAggregate implements Operator {
  readonly ttl: StateTtl | null;
  readonly #over: IncrementalOver;
  readonly #rows: OverRows;
  /** By partition, where rows were inserted or deleted since the last flush. */
  readonly #changes: KeyedBuffer<RowPosition[]>;
  /** By partition, one range around all its changes. It replaces them in a step that has too many to hold. */
  readonly #ranges: KeyedBuffer<DirtyRange>;
  #hasRanges = false;

  constructor(op: OperationOf<"analytic">, context: OperatorContext) {
    context.declareState(STATE);
    this.#changes = context.newBuffer();
    this.#ranges = context.newBuffer();
    this.#over = new IncrementalOver(op, context);
    this.#rows = this.#over.rows;
    this.ttl = StateTtl.of(context, (partition) => this.#rows.forget(partition));
  }

  *push(batch: RowBatch): Work {
    const { rows, weights } = batch;
    const { order } = this.#rows;
    for (let i = 0; i < rows.length; i++) {
      if (isNoChange(batch, i)) {
        i++;
        continue;
      }
      const row = rows[i];
      const partition = order.partitionOf(row);
      for (let copies = Math.abs(weights[i]); copies > 0; copies--) {
        const key = weights[i] > 0 ? this.#over.insert(partition, row) : this.#rows.delete(partition, row);
        if (key !== undefined) this.#addChange(partition, { key, row });
        if (this.#changes.isFull) yield* this.#makeRoom();
        if (this.#rows.shouldYield()) yield;
      }
    }
  }

  *flush(): Work {
    if (this.#hasRanges) this.#collapseChanges();
    this.#hasRanges = false;
    for (const [partition, range] of this.#ranges.drain()) {
      yield* this.#over.updateRange(partition, range);
      yield* this.#rows.emitNewIn(partition, range);
      this.ttl?.touch(partition);
      if (this.#rows.shouldYield()) yield;
    }
    for (const [partition, changes] of this.#changes.drain()) {
      changes.sort((a, b) => (a.key < b.key ? -1 : 1));
      yield* this.#over.updateAt(partition, changes);
      for (const { key } of changes) {
        this.#rows.emitNewAt(partition, key);
        if (this.#rows.shouldYield()) yield;
      }
      this.ttl?.touch(partition);
    }
  }

  #addChange(partition: string, change: RowPosition): void {
    const changes = this.#changes.get(partition);
    if (changes === undefined) this.#changes.add(partition, [change], 0);
    else changes.push(change);
    this.#changes.grow(partition, bytesOf(change));
  }

  *#makeRoom(): Work {
    // With an unbounded frame, every early flush would go over the same rows again.
    if (this.#over.hasUnboundedFrame && !this.#ranges.isFull) this.#collapseChanges();
    else yield* this.flush();
  }

  /** Widens each partition's range to cover its changes, and forgets them. */
  #collapseChanges(): void {
    for (const [partition, changes] of this.#changes.drain()) {
      let { first, last } = this.#ranges.get(partition) ?? { first: changes[0], last: changes[0] };
      for (const change of changes) {
        if (change.key < first.key) first = change;
        if (change.key > last.key) last = change;
      }
      this.#ranges.delete(partition);
      this.#ranges.add(partition, { first, last }, bytesOf(first) + bytesOf(last));
    }
    this.#hasRanges = true;
  }
}
