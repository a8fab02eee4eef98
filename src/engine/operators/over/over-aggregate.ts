// Window functions in any order, on rows that may change. It stores every row under its partition and place, with the
// values that it was last given, and emits the rows whose values change when the step ends.

import { clearGroup, scan, successor } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { isNoChange } from "../../runtime/row-batch.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";
import { MAX_BUFFERED_KEYS } from "../aggregate/group-aggregate.ts";
import type { Place, Swept } from "./frame-cursor.ts";
import { IncrementalOver, type Stretch } from "./incremental-over.ts";

export class OverAggregate implements Operator {
  readonly expiry: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #sweeper: IncrementalOver;
  readonly #changes = new Map<string, Place[]>();
  /** In place of its changes, for a partition in a step that has too many to hold. */
  readonly #stretches = new Map<string, Stretch>();
  #count = 0;

  constructor(op: OperationOf<"analytic">, context: OperatorContext) {
    this.#context = context;
    this.#sweeper = new IncrementalOver(op, context);
    this.expiry = StateTtl.of(context, (partition) => {
      clearGroup(this.#sweeper.rows, partition);
      this.#sweeper.placement.forget(partition);
    });
  }

  push(batch: RowBatch): void {
    const { rows, weights } = batch;
    for (let i = 0; i < rows.length; i++) {
      if (isNoChange(batch, i)) {
        i++;
        continue;
      }
      const row = rows[i];
      const partition = this.#sweeper.placement.partitionOf(row);
      for (let n = 0; n < weights[i]; n++) this.#note(partition, this.#sweeper.insert(partition, row), row);
      for (let n = 0; n > weights[i]; n--) this.#delete(partition, row);
    }
    if (this.#count <= MAX_BUFFERED_KEYS) return;
    // Sweeping now would go over the same rows again and again.
    if (this.#sweeper.isFarReaching && this.#stretches.size <= MAX_BUFFERED_KEYS) this.#summarise();
    else this.flush();
  }

  flush(): void {
    const { rows } = this.#sweeper;
    if (this.#stretches.size > 0) this.#summarise();
    for (const [partition, stretch] of this.#stretches) {
      this.#sweeper.sweepStretch(partition, stretch);
      for (const { key, value } of scan(rows, partition, stretch[0].key, successor(stretch[1].key)))
        this.#show(partition, key, value);
      this.expiry?.touch(partition);
    }
    for (const [partition, changes] of this.#changes) {
      changes.sort((a, b) => (a.key < b.key ? -1 : 1));
      this.#sweeper.sweep(partition, changes);
      for (const { key } of changes) this.#show(partition, key, rows.get(partition, key));
      this.expiry?.touch(partition);
    }
    this.#stretches.clear();
    this.#changes.clear();
    this.#count = 0;
  }

  #summarise(): void {
    for (const [partition, changes] of this.#changes) {
      let [first, last] = this.#stretches.get(partition) ?? [changes[0], changes[0]];
      for (const change of changes) {
        if (change.key < first.key) first = change;
        if (change.key > last.key) last = change;
      }
      this.#stretches.set(partition, [first, last]);
    }
    this.#changes.clear();
    this.#count = 0;
  }

  #show(partition: string, key: string, entry: Swept | undefined): void {
    if (entry === undefined || entry[3]) return;
    this.#sweeper.rows.put(partition, key, [entry[0], entry[1], entry[2], true]);
    this.#context.emit([...entry[0], ...entry[1]], 1);
  }

  #delete(partition: string, row: Row): void {
    const { rows, placement } = this.#sweeper;
    const key = placement.release(rows, partition, row);
    const entry = key === undefined ? undefined : rows.get(partition, key);
    if (key === undefined || entry === undefined) return;
    rows.delete(partition, key);
    if (entry[3]) this.#context.emit([...entry[0], ...entry[1]], -1);
    this.#note(partition, key, row);
  }

  #note(partition: string, key: string, row: Row): void {
    const changes = this.#changes.get(partition) ?? [];
    if (changes.push({ key, row }) === 1) this.#changes.set(partition, changes);
    this.#count++;
  }
}
