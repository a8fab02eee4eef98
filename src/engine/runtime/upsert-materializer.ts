// Flink's SinkUpsertMaterializer. It makes a result unique by the key of the table that it is written to, where several
// of its rows can share that key. The latest row of a key stands for it. When that row is retracted, the one before it
// comes back.
//
// It stores each live row under its key by arrival, and its arrivals under the whole row. Retractions free both. It
// follows the result writer, and for each part of the changelog emits one part with the net change of each key.

import { integerKey, type KeyEncoder, keyEncoder } from "../core/key.ts";
import { type Changes, INSERT, NO_WATERMARK, type RowKind, weightOf } from "../core/segment/segment.ts";
import { END, type MapState, type StateBackend } from "../core/state.ts";
import type { SqlType } from "../core/types/sql-type.ts";
import { type Row, sameValue } from "../core/types/value.ts";
import { ChangelogBuilder, emitUpsert } from "./changelog-builder.ts";
import { DeclaredState } from "./declared-state.ts";
import type { ChangelogOutput } from "./result-writer.ts";
import { type ArrivedRow, FIRST_SINK_STATE_ID, SINK_STATE } from "./state-ids.ts";

export class UpsertMaterializer implements ChangelogOutput {
  readonly #rowsByKey: MapState<ArrivedRow>;
  readonly #arrivalsByRow: MapState<true>;
  readonly #keyOf: KeyEncoder;
  readonly #identityOf: KeyEncoder;
  readonly #output: ChangelogOutput;

  constructor(backend: StateBackend, types: readonly SqlType[], key: readonly number[], output: ChangelogOutput) {
    const state = new DeclaredState(backend, FIRST_SINK_STATE_ID, "The upsert materializer", SINK_STATE);
    this.#rowsByKey = state.open(SINK_STATE.rowsByKey);
    this.#arrivalsByRow = state.open(SINK_STATE.arrivalsByRow);
    this.#keyOf = keyEncoder(types, key);
    this.#identityOf = keyEncoder(types);
    this.#output = output;
  }

  emit(changes: Changes): void {
    const part = new ChangelogBuilder(NO_WATERMARK);
    const add = (op: RowKind, row: Row): void => part.add(op, row);
    for (const [key, before] of this.#apply(changes)) {
      const after = this.#latest(key)?.[1];
      if (!(before && after && sameValue(before, after))) emitUpsert(before, after, add);
    }
    part.advance(changes.watermarks.at(-1) ?? NO_WATERMARK);
    const net = part.build(changes.idle);
    // Its stored segments list each row's kind even when all are inserts.
    this.#output.emit({ ...net, ops: net.ops ?? net.rows.map((): RowKind => INSERT) });
  }

  /** Stores the changes. Gives the keys that they touch, each with the row that stood for it before. */
  #apply({ rows, ops }: Changes): Map<string, Row | undefined> {
    const before = new Map<string, Row | undefined>();
    for (const [i, row] of rows.entries()) {
      const key = this.#keyOf(row);
      if (!before.has(key)) before.set(key, this.#latest(key)?.[1]);
      if (weightOf(ops?.[i] ?? INSERT) > 0) this.#add(key, row);
      else this.#retract(key, row);
    }
    return before;
  }

  #latest(key: string): ArrivedRow | undefined {
    return this.#rowsByKey.range(key, "", END, 1, true)[0]?.value;
  }

  #add(key: string, row: Row): void {
    const arrival = (this.#latest(key)?.[0] ?? 0) + 1;
    this.#rowsByKey.put(key, integerKey(arrival), [arrival, row]);
    this.#arrivalsByRow.put(this.#identityOf(row), integerKey(arrival), true);
  }

  #retract(key: string, row: Row): void {
    const identity = this.#identityOf(row);
    for (const earliest of this.#arrivalsByRow.range(identity, "", END, 1)) {
      this.#arrivalsByRow.delete(identity, earliest.key);
      this.#rowsByKey.delete(key, earliest.key);
    }
  }
}
