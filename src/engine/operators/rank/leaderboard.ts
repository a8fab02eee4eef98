// A short Top-N with row numbers, over an input that only grows. It stores each partition's best rows by arrival. A
// step ranks a partition's new rows in memory, and when it ends, emits the places that have another row. So a row that
// enters and is pushed out within a step never reaches the store.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { clearGroup, END, type MapState, successor } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";
import { MAX_BUFFERED_KEYS } from "../aggregate/group-aggregate.ts";
import { concatenated } from "../join/join-matcher.ts";
import { rowComparator } from "./deduplicate.ts";

type Ranked = [row: Row, arrival: number];

interface Board {
  readonly before: readonly Ranked[];
  readonly after: Ranked[];
}

export class Leaderboard implements Operator {
  readonly expiry: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #places: number;
  readonly #partitionOf: KeyEncoder;
  readonly #compare: (a: Row, b: Row) => number;
  readonly #rows: MapState<Ranked>;
  readonly #open = new Map<string, Board>();

  constructor({ partition, order, last }: OperationOf<"leaderboard">, context: OperatorContext) {
    const [{ types }] = context.inputs;
    this.#context = context;
    this.#places = last;
    this.#partitionOf = keyEncoder(types, partition);
    this.#compare = rowComparator(types, order);
    this.#rows = context.groups(0);
    this.expiry = StateTtl.of(context, (key) => clearGroup(this.#rows, key));
  }

  push({ rows, weights }: RowBatch): void {
    for (let i = 0; i < rows.length; i++) {
      const partition = this.#partitionOf(rows[i]);
      const { after } = this.#open.get(partition) ?? this.#load(partition);
      for (let copies = Math.min(weights[i], this.#places); copies > 0; copies--) this.#enter(after, rows[i]);
      if (this.#open.size * this.#places > MAX_BUFFERED_KEYS) this.flush();
    }
  }

  flush(): void {
    for (const [partition, { before, after }] of this.#open) {
      for (let i = 0; i < after.length; i++) {
        const [old, entry] = [before.at(i), after[i]];
        if (old === entry) continue;
        if (old && !after.includes(old)) this.#rows.delete(partition, integerKey(old[1]));
        if (!before.includes(entry)) this.#rows.put(partition, integerKey(entry[1]), entry);
        if (old) this.#context.emit(concatenated(old[0], [old[1], i + 1]), -1);
        this.#context.emit(concatenated(entry[0], [entry[1], i + 1]), 1);
      }
      this.expiry?.touch(partition);
    }
    this.#open.clear();
  }

  #enter(ranked: Ranked[], row: Row): void {
    let place = ranked.length;
    while (place > 0 && this.#compare(row, ranked[place - 1][0]) < 0) place--;
    if (place === this.#places) return;
    for (let i = Math.min(ranked.length, this.#places - 1); i > place; i--) ranked[i] = ranked[i - 1];
    ranked[place] = [row, ++this.#context.step.sequence];
  }

  #load(partition: string): Board {
    const before: Ranked[] = [];
    for (let from = ""; before.length < this.#places; ) {
      const entries = this.#rows.range(partition, from, END, this.#places);
      if (entries.length === 0) break;
      for (const { value } of entries) before.push(value);
      from = successor(entries[entries.length - 1].key);
    }
    // The sort is stable, so ties stay in order of arrival.
    before.sort((a, b) => this.#compare(a[0], b[0]));
    const board = { before, after: before.slice() };
    this.#open.set(partition, board);
    return board;
  }
}
