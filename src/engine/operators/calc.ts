// A filter and then a projection, which emits at once. It stores nothing, unless it is non-deterministic and its rows
// can be retracted: then it caches each row's output until the row is retracted.

import { LIMITS } from "../core/limits.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import type { Row } from "../core/types/value.ts";
import type { Work } from "../core/work.ts";
import { TOO_LARGE } from "../functions/failures.ts";
import type { Evaluator } from "../functions/scalar.ts";
import { isVolatile } from "../plan/expression.ts";
import type { OperationOf } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import { NON_DETERMINISTIC_STATE, NonDeterministicCache } from "../runtime/non-deterministic-cache.ts";
import type { Operator } from "../runtime/operator.ts";
import type { Deletion, RowBatch } from "../runtime/row-batch.ts";

const STATE = { cache: NON_DETERMINISTIC_STATE };

export class Calc implements Operator {
  readonly #context: OperatorContext;
  readonly #condition: Evaluator | null;
  readonly #expressions: readonly Evaluator[] | null;
  readonly #cache: NonDeterministicCache | null;
  /** The size of the last projection, which saves `emit` a second walk. */
  #outputBytes: number | undefined;

  constructor({ condition, expressions }: OperationOf<"calc">, context: OperatorContext) {
    context.declareState(STATE);
    const volatile = [condition, ...(expressions ?? [])].some((each) => each && isVolatile(each));
    this.#context = context;
    this.#condition = condition && context.compile(condition);
    this.#expressions = expressions?.map((each) => context.compile(each)) ?? null;
    this.#cache = volatile && !context.inputs[0].appendOnly ? new NonDeterministicCache(context) : null;
  }

  *push({ rows, weights, origins, deletions }: RowBatch): Work {
    const context = this.#context;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (this.#cache === null) {
        const output = this.#apply(row);
        if (output !== null) context.emit(output, weights[i], origins[i], deletions?.get(i), this.#outputBytes);
      } else yield* this.#emitCached(this.#cache, row, weights[i], origins[i], deletions?.get(i));
      context.reportError(row, weights[i], origins[i], 0);
      if (context.shouldYield()) yield;
    }
  }

  #emitCached(cache: NonDeterministicCache, row: Row, weight: number, origin: number, deletion?: Deletion): Work {
    return cache.emit(row, weight, origin, deletion, () => [this.#apply(row)]);
  }

  /** Null for a row that is filtered out, or whose output is too large. */
  #apply(row: Row): Row | null {
    if (this.#condition !== null && this.#condition(row) !== true) return null;
    const expressions = this.#expressions;
    if (expressions === null) return row;
    const output: Row = new Array(expressions.length);
    let bytes = HEAP_BYTES.array;
    for (let c = 0; c < expressions.length; c++) {
      const value = expressions[c](row);
      output[c] = value;
      bytes += sizeOf(value, HEAP_BYTES, LIMITS.computedBytes);
      if (bytes > LIMITS.computedBytes) return this.#context.fail(TOO_LARGE);
    }
    this.#outputBytes = bytes;
    return output;
  }
}
