import { type ValueEncoder, valueEncoder } from "../../core/key.ts";
import type { Row } from "../../core/types/value.ts";
import type { Evaluator } from "../../functions/scalar.ts";
import { givesRightColumns, type JoinType } from "../../plan/logical.ts";
import type { JoinSpec } from "../../plan/physical.ts";
import { BOTH, type OperatorContext } from "../../runtime/context.ts";
import { NO_ORIGIN } from "../../runtime/operator.ts";

export const LEFT = 0;
export const RIGHT = 1;

interface KeyPart {
  readonly evaluate: Evaluator;
  readonly encode: ValueEncoder;
  readonly nullSafe: boolean;
}

/** What all joins share: which rows match, and what a join of each type makes of them. */
export class JoinMatcher {
  /** Matching rows come out side by side. */
  readonly givesPairs: boolean;
  readonly hasResidual: boolean;
  /** For each side, whether it matters to the output if a row has any match. */
  readonly tracks: readonly boolean[];
  readonly #context: OperatorContext;
  readonly #type: JoinType;
  readonly #keys: readonly (readonly KeyPart[])[];
  readonly #residual: Evaluator | null;
  readonly #nulls: readonly Row[];

  constructor({ type, keys, residual }: JoinSpec, context: OperatorContext) {
    this.givesPairs = givesRightColumns(type);
    this.hasResidual = residual !== null;
    this.tracks = [type !== "inner" && type !== "right", type === "right" || type === "full"];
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

  /** Null when the row can match nothing. */
  keyOf(side: number, row: Row, weight: number, origin: number): string | null {
    let key: string | null = "";
    for (const { evaluate, encode, nullSafe } of this.#keys[side]) {
      const value = evaluate(row);
      key = key === null || (value === null && !nullSafe) ? null : key + encode(value);
    }
    this.#context.check(row, weight, origin, side);
    return key;
  }

  /** Two rows of one key side by side, or null if the rest of the condition does not hold. */
  pair(side: number, row: Row, other: Row, weight: number): Row | null {
    const joined = side === LEFT ? concatenated(row, other) : concatenated(other, row);
    if (this.#residual === null) return joined;
    const holds = this.#residual(joined) === true;
    this.#context.check(joined, weight, NO_ORIGIN, BOTH);
    this.#context.examine(1);
    return holds ? joined : null;
  }

  /** What a row gives by itself, apart from its pairs. */
  alone(side: number, row: Row, matched: boolean): Row | null {
    if (!this.tracks[side]) return null;
    if (this.#type === "mark") return [...row, matched];
    if (!this.givesPairs) return matched === (this.#type === "semi") ? row : null;
    if (matched) return null;
    return side === LEFT ? concatenated(row, this.#nulls[RIGHT]) : concatenated(this.#nulls[LEFT], row);
  }

  emitAlone(side: number, row: Row, matched: boolean, weight: number): void {
    const output = this.alone(side, row, matched);
    if (output !== null) this.#context.emit(output, weight);
  }
}

export function concatenated(a: Row, b: Row): Row {
  const row: Row = new Array(a.length + b.length);
  for (let i = 0; i < a.length; i++) row[i] = a[i];
  for (let i = 0; i < b.length; i++) row[a.length + i] = b[i];
  return row;
}
