// Keeps the left rows whose value lies above or below that of their key's one right row, as `v > (SELECT AVG(v) ...)`
// does. Left rows are stored in order of value, and each key has a cut in that order. When the step ends and a cut has
// moved, only the rows between its old and new place are read. A row is freed when it is retracted.

import { AFTER, integerKey, type KeyEncoder, keyEncoder, type ValueEncoder, valueEncoder } from "../../core/key.ts";
import { END, type MapState, scan, type ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Evaluator } from "../../functions/scalar.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { JoinMatcher, LEFT } from "./join-matcher.ts";

export class ThresholdJoin implements Operator {
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #operands: readonly Evaluator[];
  readonly #encode: ValueEncoder;
  readonly #identity: KeyEncoder | null;
  readonly #keepsAbove: boolean;
  /** Puts a cut after the rows that equal the bound, or is empty. */
  readonly #suffix: string;
  readonly #rows: MapState<[row: Row, copies: number]>;
  readonly #cuts: ValueState<string>;
  /** The net weight of each cut in this step, since a key's new row may come before its old one goes. */
  readonly #moves = new Map<string, Map<string, number>>();

  constructor(op: OperationOf<"thresholdJoin">, context: OperatorContext) {
    const [{ types, appendOnly }] = context.inputs;
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#operands = op.operands.map((operand) => context.compile(operand));
    this.#encode = valueEncoder(op.operands[LEFT].type);
    this.#identity = appendOnly ? null : keyEncoder(types);
    this.#keepsAbove = op.comparison.startsWith(">");
    this.#suffix = op.comparison === ">" || op.comparison === "<=" ? AFTER : "";
    this.#rows = context.groups(0);
    this.#cuts = context.cells(1);
  }

  push({ rows, weights, origins }: RowBatch, side: number): void {
    for (let i = 0; i < rows.length; i++) {
      const value = this.#operands[side](rows[i]);
      const key = this.#matcher.keyOf(side, rows[i], weights[i], origins[i]);
      if (key === null || value === null) continue;
      if (side === LEFT) this.#take(key, this.#encode(value), rows[i], weights[i]);
      else this.#move(key, this.#encode(value) + this.#suffix, weights[i]);
    }
  }

  flush(): void {
    for (const [key, weights] of this.#moves) {
      const from = this.#cutOf(key);
      const given = [...weights].find(([, weight]) => weight > 0)?.[0];
      if (given !== undefined) this.#cuts.put(key, given);
      else if ((weights.get(from) ?? 0) < 0) this.#cuts.delete(key);
      const to = this.#cutOf(key);
      if (from === to) continue;
      const sign = to < from === this.#keepsAbove ? 1 : -1;
      const [low, high] = from < to ? [from, to] : [to, from];
      for (const { value } of scan(this.#rows, key, low, high)) this.#context.emit(value[0], sign * value[1]);
    }
    this.#moves.clear();
  }

  #take(key: string, value: string, row: Row, weight: number): void {
    const place = value + (this.#identity?.(row) ?? integerKey(this.#context.step.sequence++));
    const copies = (this.#identity === null ? 0 : (this.#rows.get(key, place)?.[1] ?? 0)) + weight;
    if (copies > 0) this.#rows.put(key, place, [row, copies]);
    else this.#rows.delete(key, place);
    if (place >= this.#cutOf(key) === this.#keepsAbove) this.#context.emit(row, weight);
  }

  #move(key: string, cut: string, weight: number): void {
    const weights = this.#moves.get(key) ?? new Map<string, number>();
    this.#moves.set(key, weights.set(cut, (weights.get(cut) ?? 0) + weight));
  }

  /** With no bound, it lies where no row is kept. */
  #cutOf(key: string): string {
    return this.#cuts.get(key) ?? (this.#keepsAbove ? END : "");
  }
}
