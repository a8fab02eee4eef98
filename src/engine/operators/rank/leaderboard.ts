// A short Top-N with row numbers over an append-only input, as Flink's AppendOnlyTopNFunction. It stores each
// partition's best rows under their arrival. A step ranks a partition's new rows in memory, and when it ends, emits the
// ranks that have another row. So a row that enters and is pushed out within a step is never stored, unless it is too
// large to hold. A stored row is freed when it is pushed out, and a partition by the state TTL.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import { deleteGroup, END, type MapState, successor } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState } from "../../runtime/declared-state.ts";
import type { KeyedBuffer } from "../../runtime/keyed-buffer.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { concatenated } from "../../runtime/rows.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { rowComparator } from "./row-comparator.ts";

type StoredEntry = [row: Row, arrival: number];

/** A ranking holds a row of up to this size in memory. */
const MAX_HELD_BYTES = 16 * 1024;
const ENTRY_BYTES = 48;

interface LeaderboardEntry {
  /** Null for a large row, which is read from state whenever it is needed. */
  readonly row: Row | null;
  readonly arrival: number;
  readonly bytes: number;
}

/** A partition's rows, best first: as they were last emitted, and with the step's rows so far. */
interface BufferedRanking {
  readonly partition: string;
  readonly before: readonly LeaderboardEntry[];
  readonly after: LeaderboardEntry[];
}

const STATE = { rows: mapState<StoredEntry>(0), ttl: TTL_STATE };

export class Leaderboard implements Operator {
  readonly ttl: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #size: number;
  readonly #partitionOf: KeyEncoder;
  readonly #compare: (a: Row, b: Row) => number;
  readonly #rows: MapState<StoredEntry>;
  readonly #buffer: KeyedBuffer<BufferedRanking>;

  constructor({ partition, order, last }: OperationOf<"leaderboard">, context: OperatorContext) {
    context.declareState(STATE);
    this.#buffer = context.newBuffer();
    const [{ types }] = context.inputs;
    this.#context = context;
    this.#size = last;
    this.#partitionOf = keyEncoder(types, partition);
    this.#compare = rowComparator(types, order);
    this.#rows = context.openState(STATE.rows);
    this.ttl = StateTtl.of(context, (key) => deleteGroup(this.#rows, key, context));
  }

  *push({ rows, weights }: RowBatch): Work {
    for (let i = 0; i < rows.length; i++) {
      const partition = this.#partitionOf(rows[i]);
      const ranking = this.#buffer.get(partition) ?? (yield* this.#load(partition));
      for (let copies = Math.min(weights[i], this.#size); copies > 0; copies--) this.#insert(ranking, rows[i]);
      if (this.#buffer.isFull) yield* this.flush();
      if (this.#context.shouldYield()) yield;
    }
  }

  *flush(): Work {
    for (const [partition, { before, after }] of this.#buffer.drain()) {
      for (let i = 0; i < after.length; i++) {
        const old = before.at(i);
        const entry = after[i];
        if (old === entry) continue;
        if (old) this.#emit(partition, old, i + 1, -1);
        this.#emit(partition, entry, i + 1, 1);
        if (old && !after.includes(old)) this.#rows.delete(partition, integerKey(old.arrival));
        if (entry.row && !before.includes(entry)) this.#store(partition, entry.row, entry.arrival);
        if (this.#context.shouldYield()) yield;
      }
      this.ttl?.touch(partition);
      if (this.#context.shouldYield()) yield;
    }
  }

  #insert({ partition, before, after }: BufferedRanking, row: Row): void {
    const last = after.at(this.#size - 1);
    if (last && this.#compare(row, this.#rowOf(partition, last)) >= 0) return;
    if (last) after.pop();
    const entry = this.#place(partition, after, row, this.#context.nextSequence() + 1);
    if (entry.row === null) this.#store(partition, row, entry.arrival);
    const dropped = last && !before.includes(last) ? last : null;
    if (dropped?.row === null) this.#rows.delete(partition, integerKey(dropped.arrival));
    this.#buffer.grow(partition, entry.bytes - (dropped?.bytes ?? 0));
  }

  /** Puts a row into a ranking, after all that are as good. So ties stay in order of arrival. */
  #place(partition: string, ranked: LeaderboardEntry[], row: Row, arrival: number): LeaderboardEntry {
    let index = 0;
    for (let end = ranked.length; index < end; ) {
      const middle = (index + end) >>> 1;
      if (this.#compare(row, this.#rowOf(partition, ranked[middle])) < 0) end = middle;
      else index = middle + 1;
    }
    const size = sizeOf(row, HEAP_BYTES, MAX_HELD_BYTES);
    const isHeld = size <= MAX_HELD_BYTES;
    const entry = { row: isHeld ? row : null, arrival, bytes: ENTRY_BYTES + (isHeld ? size : 0) };
    for (let i = ranked.length; i > index; i--) ranked[i] = ranked[i - 1];
    ranked[index] = entry;
    return entry;
  }

  *#load(partition: string): Work<BufferedRanking> {
    const before: LeaderboardEntry[] = [];
    let bytes = 0;
    for (let from = ""; before.length < this.#size; ) {
      const entries = this.#rows.range(partition, from, END, this.#size);
      if (entries.length === 0) break;
      for (const { value } of entries) bytes += this.#place(partition, before, value[0], value[1]).bytes;
      from = successor(entries[entries.length - 1].key);
      if (this.#context.shouldYield()) yield;
    }
    const ranking = { partition, before, after: before.slice() };
    this.#buffer.add(partition, ranking, bytes);
    return ranking;
  }

  #rowOf(partition: string, { row, arrival }: LeaderboardEntry): Row {
    return row ?? this.#rows.get(partition, integerKey(arrival))?.[0] ?? [];
  }

  #store(partition: string, row: Row, arrival: number): void {
    this.#rows.put(partition, integerKey(arrival), [row, arrival]);
  }

  #emit(partition: string, entry: LeaderboardEntry, rank: number, weight: number): void {
    this.#context.emit(concatenated(this.#rowOf(partition, entry), [entry.arrival, rank]), weight);
  }
}
