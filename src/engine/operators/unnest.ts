// A row for each element of an array or entry of a map. It stores nothing.

import type { Row, Value } from "../core/types/value.ts";
import type { Evaluator } from "../functions/scalar.ts";
import type { OperationOf } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import type { Operator, RowBatch } from "../runtime/operator.ts";

export class Unnest implements Operator {
  readonly #context: OperatorContext;
  readonly #collection: Evaluator;
  readonly #outerOn: Evaluator | null;
  readonly #ordinality: boolean;
  /** Elements are rows or entries, whose fields become columns. */
  readonly #spreads: boolean;
  readonly #nulls: Row;

  constructor({ collection, ordinality, outerOn }: OperationOf<"unnest">, context: OperatorContext) {
    const { type } = collection;
    this.#context = context;
    this.#collection = context.compile(collection);
    this.#outerOn = outerOn && context.compile(outerOn);
    this.#ordinality = ordinality;
    this.#spreads = type.kind !== "ARRAY" || type.element.kind === "ROW";
    this.#nulls = new Array(context.node.columns.length - context.inputs[0].types.length).fill(null);
  }

  push({ rows, weights, origins }: RowBatch): void {
    const context = this.#context;
    for (const [i, row] of rows.entries()) {
      let matched = false;
      for (const [place, element] of ((this.#collection(row) ?? []) as Value[]).entries()) {
        const fields = this.#spreads
          ? ((element as Row | null) ?? this.#nulls.slice(Number(this.#ordinality)))
          : [element];
        const output = this.#ordinality ? [...row, ...fields, place + 1] : [...row, ...fields];
        if (this.#outerOn !== null && this.#outerOn(output) !== true) continue;
        matched = true;
        context.emit(output, weights[i], origins[i]);
      }
      if (!matched && this.#outerOn !== null) context.emit([...row, ...this.#nulls], weights[i], origins[i]);
      context.check(row, weights[i], origins[i], 0);
    }
  }
}
