// An operator that reads the clock, a random number or a changing table does not make the same output from a row twice,
// yet a retraction must take back what was emitted. This cache stores the output of each copy of each row of the first
// input, under the whole row and its arrival, until that copy is retracted.

import { integerKey, type KeyEncoder, keyEncoder } from "../core/key.ts";
import { END, type MapState } from "../core/state.ts";
import type { Row } from "../core/types/value.ts";
import type { OperatorContext } from "./context.ts";
import { mapState } from "./declared-state.ts";
import type { Deletion } from "./row-batch.ts";

export const NON_DETERMINISTIC_STATE = { outputs: mapState<Row[]>(5) };

export class NonDeterministicCache {
  readonly #context: OperatorContext;
  readonly #outputs: MapState<Row[]>;
  readonly #keyOf: KeyEncoder;

  constructor(context: OperatorContext) {
    this.#context = context;
    this.#outputs = context.openState(NON_DETERMINISTIC_STATE.outputs);
    this.#keyOf = keyEncoder(context.inputs[0].types);
  }

  /** For an insert, emits what `compute` gives. For a retraction, retracts what the row's oldest copy gave. */
  emit(row: Row, weight: number, origin: number, deletion: Deletion | undefined, compute: () => Row[]): void {
    const key = this.#keyOf(row);
    for (let i = 0; i < weight; i++) {
      const outputs = compute();
      this.#outputs.put(key, integerKey(this.#context.nextSequence()), outputs);
      for (const output of outputs) this.#context.emit(output, 1, origin);
    }
    for (let i = 0; i > weight; i--) {
      for (const oldest of this.#outputs.range(key, "", END, 1)) {
        this.#outputs.delete(key, oldest.key);
        for (const output of oldest.value) this.#context.emit(output, -1, origin, deletion);
      }
    }
  }
}
