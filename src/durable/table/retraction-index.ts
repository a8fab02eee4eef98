// Finds the row that a retraction means, in a changelog table with no key. A sender knows only the physical columns,
// and the others may have come from the clock. So where a table has any others, this index maps physical values to
// the whole rows that have them, each with its number of copies.

import { type KeyEncoder, keyEncoder } from "../../engine/core/key.ts";
import type { TableDefinition } from "../../engine/core/schema.ts";
import { isKeylessChangelog } from "../../engine/core/schema.ts";
import { END, type MapState, type StateBackend } from "../../engine/core/state.ts";
import type { Row } from "../../engine/core/types/value.ts";
import { TABLE_STATE } from "../storage/state-ids.ts";

export class RetractionIndex {
  readonly #index: MapState<[row: Row, count: number]>;
  readonly #physical: KeyEncoder;
  readonly #derived: KeyEncoder;

  /** Null when the table needs no index. */
  static of(table: TableDefinition, state: StateBackend): RetractionIndex | null {
    const needed = isKeylessChangelog(table);
    return needed && table.columns.some((column) => column.source !== "physical")
      ? new RetractionIndex(table, state)
      : null;
  }

  private constructor({ columns }: TableDefinition, state: StateBackend) {
    const types = columns.map((column) => column.type);
    const positions = (physical: boolean): number[] =>
      [...columns.keys()].filter((i) => (columns[i].source === "physical") === physical);
    this.#index = state.mapState(TABLE_STATE.retractionIndex);
    this.#physical = keyEncoder(types, positions(true));
    this.#derived = keyEncoder(types, positions(false));
  }

  find(row: Row): Row | undefined {
    return this.#index.range(this.#physical(row), "", END, 1)[0]?.value[0];
  }

  count(row: Row, change: 1 | -1): void {
    const group = this.#physical(row);
    const key = this.#derived(row);
    const count = (this.#index.get(group, key)?.[1] ?? 0) + change;
    if (count === 0) this.#index.delete(group, key);
    else this.#index.put(group, key, [row, count]);
  }
}
