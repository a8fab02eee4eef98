// A filter and then a projection. It stores nothing, unless it reads the clock on rows that can be retracted.

import type { Row } from "../core/types/value.ts";
import type { Evaluator } from "../functions/scalar.ts";
import { isVolatile } from "../plan/expression.ts";
import type { OperationOf } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import { NonDeterministicCache } from "../runtime/non-deterministic-cache.ts";
import type { Operator, RowBatch } from "../runtime/operator.ts";

export class Calc implements Operator {
  readonly #context: OperatorContext;
  readonly #condition: Evaluator | null;
  readonly #expressions: readonly Evaluator[] | null;
  readonly #memo: NonDeterministicCache | null;

  constructor({ condition, expressions }: OperationOf<"calc">, context: OperatorContext) {
    const volatile = [condition, ...(expressions ?? [])].some((each) => each && isVolatile(each));
    this.#context = context;
    this.#condition = condition && context.compile(condition);
    this.#expressions = expressions?.map((each) => context.compile(each)) ?? null;
    this.#memo = volatile && !context.inputs[0].appendOnly ? new NonDeterministicCache(context) : null;
  }

  push({ rows, weights, origins }: RowBatch): void {
    const context = this.#context;
    for (let i = 0; i < rows.length; i++) {
      if (this.#memo === null) {
        const output = this.#apply(rows[i]);
        if (output !== null) context.emit(output, weights[i], origins[i]);
      } else this.#remember(this.#memo, rows[i], weights[i], origins[i]);
      context.check(rows[i], weights[i], origins[i], 0);
    }
  }

  #remember(memo: NonDeterministicCache, row: Row, weight: number, origin: number): void {
    memo.apply(row, weight, origin, () => [this.#apply(row)].filter((output) => output !== null));
  }

  #apply(row: Row): Row | null {
    if (this.#condition !== null && this.#condition(row) !== true) return null;
    const expressions = this.#expressions;
    if (expressions === null) return row;
    const output: Row = new Array(expressions.length);
    for (let c = 0; c < expressions.length; c++) output[c] = expressions[c](row);
    return output;
  }
}
