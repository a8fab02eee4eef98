import { type ValueEncoder, valueEncoder } from "../../core/key.ts";
import type { Row } from "../../core/types/value.ts";
import type { Evaluator } from "../../functions/scalar.ts";
import { givesRightColumns, type JoinType } from "../../plan/logical.ts";
import type { JoinSpec } from "../../plan/physical.ts";
import { BOTH_INPUTS, type OperatorContext } from "../../runtime/context.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { concatenated } from "../../runtime/rows.ts";

export const LEFT = 0;
export const RIGHT = 1;

interface JoinKeyPart {
  readonly evaluate: Evaluator;
  readonly encode: ValueEncoder;
  readonly nullSafe: boolean;
}

/** What all joins share: which rows match, and what a join of each type makes of them. */
export class JoinMatcher {
  /** Whether matching rows come out side by side. In a semi, anti or mark join they do not. */
  readonly givesPairs: boolean;
  /** Whether the condition has a part beside the equalities of the key. */
  readonly hasResidual: boolean;
  /** For each side, whether the output depends on a row having any match, as it does for an outer join's outer side. */
  readonly needsMatchStatus: readonly boolean[];
  readonly #context: OperatorContext;
  readonly #type: JoinType;
  readonly #keys: readonly (readonly JoinKeyPart[])[];
  readonly #residual: Evaluator | null;
  readonly #nulls: readonly Row[];

  constructor({ type, keys, residual }: JoinSpec, context: OperatorContext) {
    this.givesPairs = givesRightColumns(type);
    this.hasResidual = residual !== null;
    this.needsMatchStatus = [type !== "inner" && type !== "right", type === "right" || type === "full"];
    this.#context = context;
    this.#type = type;
    this.#keys = (["left", "right"] as const).map((side) =>
      keys.map((key) => ({
        evaluate: context.compile(key[side]),
        encode: valueEncoder(key[side].type),
        nullSafe: key.nullSafe,
      })),
    );
    this.#residual = residual && context.compile(residual);
    this.#nulls = context.inputs.map(({ types }) => types.map(() => null));
  }

  /** The join key. Null when the row can match nothing. */
  keyOf(side: number, row: Row, weight: number, origin: number): string | null {
    let key: string | null = "";
    for (const { evaluate, encode, nullSafe } of this.#keys[side]) {
      const value = evaluate(row);
      key = key === null || (value === null && !nullSafe) ? null : key + encode(value);
    }
    this.#context.reportError(row, weight, origin, side);
    return key;
  }

  /** Two rows of one key side by side, or null if the rest of the condition does not hold. */
  pair(side: number, row: Row, other: Row, weight: number): Row | null {
    const joined = side === LEFT ? concatenated(row, other) : concatenated(other, row);
    if (this.#residual === null) return joined;
    const holds = this.#residual(joined) === true;
    this.#context.reportError(joined, weight, NO_ORIGIN, BOTH_INPUTS);
    return holds ? joined : null;
  }

  /** What a row gives apart from its pairs: itself padded with NULLs, or its answer in a semi, anti or mark join. */
  unpaired(side: number, row: Row, matched: boolean): Row | null {
    if (!this.needsMatchStatus[side]) return null;
    if (this.#type === "mark") return [...row, matched];
    if (!this.givesPairs) return matched === (this.#type === "semi") ? row : null;
    if (matched) return null;
    return side === LEFT ? concatenated(row, this.#nulls[RIGHT]) : concatenated(this.#nulls[LEFT], row);
  }

  emitUnpaired(side: number, row: Row, matched: boolean, weight: number): void {
    const output = this.unpaired(side, row, matched);
    if (output !== null) this.#context.emit(output, weight);
  }
}
