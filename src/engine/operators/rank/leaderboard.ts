// A short Top-N with row numbers over an append-only input, as Flink's AppendOnlyTopNFunction. It stores each
// partition's best rows under their arrival. A step ranks a partition's new rows in memory, and when it ends, emits the
// ranks that have another row. So a row that enters and is pushed out within a step is never stored. A stored row is
// freed when it is pushed out, and a partition by the state TTL.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { clearGroup, END, type MapState, successor } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import { MAX_BUFFERED_KEYS } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { concatenated } from "../../runtime/rows.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { rowComparator } from "./row-comparator.ts";

type LeaderboardEntry = [row: Row, arrival: number];

/** A partition's rows, best first: as they are stored, and with the step's rows so far. */
interface BufferedRanking {
  readonly before: readonly LeaderboardEntry[];
  readonly after: LeaderboardEntry[];
}

const STATE = { rows: mapState<LeaderboardEntry>(0), ttl: TTL_STATE };

export class Leaderboard implements Operator {
  readonly ttl: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #size: number;
  readonly #partitionOf: KeyEncoder;
  readonly #compare: (a: Row, b: Row) => number;
  readonly #rows: MapState<LeaderboardEntry>;
  readonly #buffer = new Map<string, BufferedRanking>();

  constructor({ partition, order, last }: OperationOf<"leaderboard">, context: OperatorContext) {
    context.declareState(STATE);
    const [{ types }] = context.inputs;
    this.#context = context;
    this.#size = last;
    this.#partitionOf = keyEncoder(types, partition);
    this.#compare = rowComparator(types, order);
    this.#rows = context.openState(STATE.rows);
    this.ttl = StateTtl.of(context, (key) => clearGroup(this.#rows, key));
  }

  push({ rows, weights }: RowBatch): void {
    for (let i = 0; i < rows.length; i++) {
      const partition = this.#partitionOf(rows[i]);
      const { after } = this.#buffer.get(partition) ?? this.#load(partition);
      for (let copies = Math.min(weights[i], this.#size); copies > 0; copies--) this.#insert(after, rows[i]);
      if (this.#buffer.size * this.#size > MAX_BUFFERED_KEYS) this.flush();
    }
  }

  flush(): void {
    for (const [partition, { before, after }] of this.#buffer) {
      for (let i = 0; i < after.length; i++) {
        const old = before.at(i);
        const entry = after[i];
        if (old === entry) continue;
        if (old && !after.includes(old)) this.#rows.delete(partition, arrivalKeyOf(old));
        if (!before.includes(entry)) this.#rows.put(partition, arrivalKeyOf(entry), entry);
        if (old) this.#context.emit(outputOf(old, i + 1), -1);
        this.#context.emit(outputOf(entry, i + 1), 1);
      }
      this.ttl?.touch(partition);
    }
    this.#buffer.clear();
  }

  #insert(ranked: LeaderboardEntry[], row: Row): void {
    let index = ranked.length;
    while (index > 0 && this.#compare(row, ranked[index - 1][0]) < 0) index--;
    if (index === this.#size) return;
    for (let i = Math.min(ranked.length, this.#size - 1); i > index; i--) ranked[i] = ranked[i - 1];
    ranked[index] = [row, this.#context.nextSequence() + 1];
  }

  #load(partition: string): BufferedRanking {
    const before: LeaderboardEntry[] = [];
    for (let from = ""; before.length < this.#size; ) {
      const entries = this.#rows.range(partition, from, END, this.#size);
      if (entries.length === 0) break;
      for (const { value } of entries) before.push(value);
      from = successor(entries[entries.length - 1].key);
    }
    // The sort is stable, so ties stay in order of arrival.
    before.sort((a, b) => this.#compare(a[0], b[0]));
    const ranking = { before, after: before.slice() };
    this.#buffer.set(partition, ranking);
    return ranking;
  }
}

function arrivalKeyOf([, arrival]: LeaderboardEntry): string {
  return integerKey(arrival);
}

function outputOf([row, arrival]: LeaderboardEntry, rank: number): Row {
  return concatenated(row, [arrival, rank]);
}
