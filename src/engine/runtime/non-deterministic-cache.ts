import { integerKey, type KeyEncoder, keyEncoder } from "../core/key.ts";
import { END, type MapState } from "../core/state.ts";
import type { Row } from "../core/types/value.ts";
import type { OperatorContext } from "./context.ts";

/**
 * Where an operator would not make the same rows of an input row twice, a retraction must take back what was made the
 * first time. This keeps that, for each copy of each current row of the first input. It takes slot 5.
 */
export class NonDeterministicCache {
  readonly #context: OperatorContext;
  readonly #made: MapState<Row[]>;
  readonly #keyOf: KeyEncoder;

  constructor(context: OperatorContext) {
    this.#context = context;
    this.#made = context.groups(5);
    this.#keyOf = keyEncoder(context.inputs[0].types);
  }

  apply(row: Row, weight: number, origin: number, make: () => Row[]): void {
    const key = this.#keyOf(row);
    for (let i = 0; i < weight; i++) {
      const made = make();
      this.#made.put(key, integerKey(this.#context.step.sequence++), made);
      for (const output of made) this.#context.emit(output, 1, origin);
    }
    for (let i = 0; i > weight; i--) {
      for (const entry of this.#made.range(key, "", END, 1)) {
        this.#made.delete(key, entry.key);
        for (const output of entry.value) this.#context.emit(output, -1, origin);
      }
    }
  }
}
