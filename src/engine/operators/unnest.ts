// UNNEST: emits a row for each element of an array or entry of a map, at once. It stores nothing.

import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import type { Row, Value } from "../core/types/value.ts";
import type { Work } from "../core/work.ts";
import type { Evaluator } from "../functions/scalar.ts";
import type { OperationOf } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import type { Operator } from "../runtime/operator.ts";
import type { RowBatch } from "../runtime/row-batch.ts";

export class Unnest implements Operator {
  readonly #context: OperatorContext;
  readonly #collection: Evaluator;
  /** The condition of a LEFT JOIN UNNEST. Null for an inner one. */
  readonly #outerOn: Evaluator | null;
  readonly #ordinality: boolean;
  /** Elements are rows or entries, whose fields become columns. */
  readonly #hasRowElements: boolean;
  /** A NULL for each column that it adds. */
  readonly #nulls: Row;

  constructor({ collection, ordinality, outerOn }: OperationOf<"unnest">, context: OperatorContext) {
    const { type } = collection;
    this.#context = context;
    this.#collection = context.compile(collection);
    this.#outerOn = outerOn && context.compile(outerOn);
    this.#ordinality = ordinality;
    this.#hasRowElements = type.kind !== "ARRAY" || type.element.kind === "ROW";
    this.#nulls = new Array(context.node.columns.length - context.inputs[0].types.length).fill(null);
  }

  *push({ rows, weights, origins, deletions }: RowBatch): Work {
    const context = this.#context;
    for (const [i, row] of rows.entries()) {
      const deletion = deletions?.get(i);
      // The planner has checked that it is an ARRAY or a MAP.
      const elements = (this.#collection(row) ?? []) as Value[];
      let matched = false;
      // All the outputs share the row's values, such as the collection itself, so only the first counts their size.
      const sharingBytes = row.length * HEAP_BYTES.scalar;
      for (const [index, element] of elements.entries()) {
        const fields = this.#fieldsOf(element);
        const output = this.#ordinality ? [...row, ...fields, index + 1] : [...row, ...fields];
        if (this.#outerOn === null || this.#outerOn(output) === true) {
          const bytes = matched ? sharingBytes + sizeOf(fields, HEAP_BYTES) : undefined;
          context.emit(output, weights[i], origins[i], deletion, bytes);
          matched = true;
        }
        if (context.shouldYield()) yield;
      }
      if (!matched && this.#outerOn !== null) context.emit([...row, ...this.#nulls], weights[i], origins[i], deletion);
      context.reportError(row, weights[i], origins[i], 0);
      if (context.shouldYield()) yield;
    }
  }

  #fieldsOf(element: Value): Row {
    if (!this.#hasRowElements) return [element];
    return (element as Row | null) ?? this.#nulls.slice(Number(this.#ordinality));
  }
}
