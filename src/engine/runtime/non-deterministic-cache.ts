// An operator that reads the clock, a random number or a changing table does not make the same output from a row twice,
// yet a retraction must take back what was emitted. This cache stores the output of each copy of each row of the first
// input, under the whole row and its arrival, until that copy is retracted.

import { integerKey, type KeyEncoder, keyEncoder } from "../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import { END, type MapState, successor } from "../core/state.ts";
import type { Row } from "../core/types/value.ts";
import type { Work } from "../core/work.ts";
import type { OperatorContext } from "./context.ts";
import { mapState } from "./declared-state.ts";
import type { Deletion } from "./row-batch.ts";

export const NON_DETERMINISTIC_STATE = { outputs: mapState<Row[]>(5) };

/** A copy's output is stored in parts of about this size. */
const PART_BYTES = 64 * 1024;
/** Ends the key of every part but a copy's last. */
const CONTINUED = "+";

/** What one copy of a row gives. A null stands for a turn of a loop that gave nothing, at which the work can yield. */
export type RowOutputs = Iterable<Row | null>;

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
  emit(row: Row, weight: number, origin: number, deletion: Deletion | undefined, compute: () => RowOutputs): Work {
    const key = this.#keyOf(row);
    return weight > 0 ? this.#insert(key, weight, origin, compute) : this.#retract(key, -weight, origin, deletion);
  }

  *#insert(key: string, copies: number, origin: number, compute: () => RowOutputs): Work {
    const context = this.#context;
    for (let i = 0; i < copies; i++) {
      let part: Row[] = [];
      let bytes = 0;
      for (const output of compute()) {
        if (context.shouldYield()) yield;
        if (output === null) continue;
        if (bytes >= PART_BYTES) {
          this.#outputs.put(key, integerKey(context.nextSequence()) + CONTINUED, part);
          part = [];
          bytes = 0;
        }
        part.push(output);
        bytes += sizeOf(output, HEAP_BYTES);
        context.emit(output, 1, origin);
      }
      this.#outputs.put(key, integerKey(context.nextSequence()), part);
      if (context.shouldYield()) yield;
    }
  }

  *#retract(key: string, copies: number, origin: number, deletion: Deletion | undefined): Work {
    const context = this.#context;
    for (let from = "", left = copies; left > 0; ) {
      const [oldest] = this.#outputs.range(key, from, END, 1);
      if (oldest === undefined) return;
      this.#outputs.delete(key, oldest.key);
      for (const output of oldest.value) {
        context.emit(output, -1, origin, deletion);
        if (context.shouldYield()) yield;
      }
      if (!oldest.key.endsWith(CONTINUED)) left--;
      from = successor(oldest.key);
      if (context.shouldYield()) yield;
    }
  }
}
