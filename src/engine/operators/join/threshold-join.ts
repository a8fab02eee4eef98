// Keeps the left rows whose value lies above or below that of their key's one right row, as `v > (SELECT AVG(v) ...)`
// does. Left rows are stored under their join key in order of value, and each key stores its threshold as a position in
// that order. A left row is judged and emitted at once. When the step ends and a threshold has moved, only the rows
// between its old and new position are read and emitted. A row or a threshold is freed when it is retracted.

import { AFTER, integerKey, type KeyEncoder, keyEncoder, type ValueEncoder, valueEncoder } from "../../core/key.ts";
import { HEAP_BYTES, sizeOf } from "../../core/size.ts";
import { END, type MapState, scan, type ValueState } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { Evaluator } from "../../functions/scalar.ts";
import type { OperationOf } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState, valueState } from "../../runtime/declared-state.ts";
import type { KeyedBuffer } from "../../runtime/keyed-buffer.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { JoinMatcher, LEFT } from "./join-matcher.ts";

/** The net weight of each of a key's thresholds in this step. A new one may come before the old one is retracted. */
type PendingThresholds = [threshold: string, weight: number][];

const PENDING_BYTES = 32;

const STATE = {
  leftRows: mapState<[row: Row, copies: number]>(0),
  thresholds: valueState<string>(1),
  spilled: mapState<PendingThresholds>(2),
};

export class ThresholdJoin implements Operator {
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #operands: readonly Evaluator[];
  readonly #encode: ValueEncoder;
  readonly #identity: KeyEncoder | null;
  readonly #keepsAbove: boolean;
  /** Puts a threshold after the rows that equal it. Empty when it belongs before them. */
  readonly #suffix: string;
  readonly #leftRows: MapState<[row: Row, copies: number]>;
  readonly #thresholds: ValueState<string>;
  readonly #pending: KeyedBuffer<Map<string, number>>;
  /** Takes the buffer when it is full, until the step ends. Before that, a key may have two thresholds. */
  readonly #spilled: MapState<PendingThresholds>;
  #hasSpilled = false;

  constructor(op: OperationOf<"thresholdJoin">, context: OperatorContext) {
    context.declareState(STATE);
    this.#pending = context.newBuffer();
    const [{ types, appendOnly }] = context.inputs;
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#operands = op.operands.map((operand) => context.compile(operand));
    this.#encode = valueEncoder(op.operands[LEFT].type);
    this.#identity = appendOnly ? null : keyEncoder(types);
    this.#keepsAbove = op.comparison.startsWith(">");
    this.#suffix = op.comparison === ">" || op.comparison === "<=" ? AFTER : "";
    this.#leftRows = context.openState(STATE.leftRows);
    this.#thresholds = context.openState(STATE.thresholds);
    this.#spilled = context.openState(STATE.spilled);
  }

  *push({ rows, weights, origins }: RowBatch, side: number): Work {
    for (let i = 0; i < rows.length; i++) {
      if (this.#context.shouldYield()) yield;
      const value = this.#operands[side](rows[i]);
      const key = this.#matcher.keyOf(side, rows[i], weights[i], origins[i]);
      if (key === null || value === null) continue;
      if (side === LEFT) this.#addLeftRow(key, this.#encode(value), rows[i], weights[i]);
      else this.#addThreshold(key, this.#encode(value) + this.#suffix, weights[i]);
      if (this.#pending.isFull) yield* this.#spill();
    }
  }

  *flush(): Work {
    for (const [key, weights] of this.#pending.drain()) yield* this.#moveThreshold(key, weights);
    if (!this.#hasSpilled) return;
    for (const { key, value } of scan(this.#spilled, "")) {
      this.#spilled.delete("", key);
      yield* this.#moveThreshold(key, new Map(value));
    }
    this.#hasSpilled = false;
  }

  *#spill(): Work {
    this.#hasSpilled = true;
    for (const [key, weights] of this.#pending.drain()) {
      this.#spilled.put("", key, [...weights]);
      if (this.#context.shouldYield()) yield;
    }
  }

  *#moveThreshold(key: string, weights: ReadonlyMap<string, number>): Work {
    if (this.#context.shouldYield()) yield;
    const from = this.#thresholdOf(key);
    const added = [...weights].find(([, weight]) => weight > 0)?.[0];
    if (added !== undefined) this.#thresholds.put(key, added);
    else if ((weights.get(from) ?? 0) < 0) this.#thresholds.delete(key);
    const to = this.#thresholdOf(key);
    if (from === to) return;
    const fell = to < from;
    const sign = fell === this.#keepsAbove ? 1 : -1;
    const [low, high] = from < to ? [from, to] : [to, from];
    for (const { value } of scan(this.#leftRows, key, low, high)) {
      const [row, copies] = value;
      this.#context.emit(row, sign * copies);
      if (this.#context.shouldYield()) yield;
    }
  }

  #addLeftRow(key: string, value: string, row: Row, weight: number): void {
    const position = value + (this.#identity?.(row) ?? integerKey(this.#context.nextSequence()));
    const copiesBefore = this.#identity === null ? 0 : (this.#leftRows.get(key, position)?.[1] ?? 0);
    const copies = copiesBefore + weight;
    if (copies > 0) this.#leftRows.put(key, position, [row, copies]);
    else this.#leftRows.delete(key, position);
    const isAbove = position >= this.#thresholdOf(key);
    if (isAbove === this.#keepsAbove) this.#context.emit(row, weight);
  }

  #addThreshold(key: string, threshold: string, weight: number): void {
    const weights = this.#pending.get(key) ?? this.#loadPending(key);
    const net = (weights.get(threshold) ?? 0) + weight;
    const sizeBefore = weights.size;
    if (net === 0) weights.delete(threshold);
    else weights.set(threshold, net);
    this.#pending.grow(key, (weights.size - sizeBefore) * (PENDING_BYTES + threshold.length));
  }

  #loadPending(key: string): Map<string, number> {
    const spilled = this.#hasSpilled ? this.#spilled.get("", key) : undefined;
    if (spilled !== undefined) this.#spilled.delete("", key);
    const weights = new Map(spilled);
    this.#pending.add(key, weights, sizeOf(spilled ?? [], HEAP_BYTES));
    return weights;
  }

  /** A key with no right row keeps no left row, so its threshold lies beyond them all. */
  #thresholdOf(key: string): string {
    return this.#thresholds.get(key) ?? (this.#keepsAbove ? END : "");
  }
}
