// A join with no bound in time. Each side's rows are stored under their join key: by arrival where the side only
// grows, and otherwise by their values, with a count. A row meets the other side's rows of its key on arrival. Where a
// row's output depends on having a match, that is read off the other side being empty, or with a residual condition,
// off a count of matches stored with the row.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { END, type MapState, successor } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { JoinSpec } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import type { Operator, RowBatch } from "../../runtime/operator.ts";
import { insertsFirst } from "../../runtime/row-batch.ts";
import { StateTtl } from "../../runtime/state-ttl.ts";
import { JoinMatcher, LEFT } from "./join-matcher.ts";

type Held = [row: Row, copies: number, matches: number];

const CHUNK = 256;

export class RegularJoin implements Operator {
  readonly expiry: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #sides: readonly MapState<Held>[];
  readonly #identities: readonly (KeyEncoder | null)[];

  constructor(op: JoinSpec, context: OperatorContext) {
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#sides = [context.groups(0), context.groups(1)];
    // The right side of a semi join is often one row many times over.
    this.#identities = context.inputs.map(({ types, appendOnly }, side) =>
      appendOnly && (side === LEFT || this.#matcher.givesPairs) ? null : keyEncoder(types),
    );
    this.expiry = StateTtl.of(context, (group, id) => this.#sides[Number(group[0])].delete(group.slice(1), id));
  }

  push(batch: RowBatch, side: number): void {
    const { rows, weights, origins } = batch;
    for (const i of insertsFirst(batch)) {
      const key = this.#matcher.keyOf(side, rows[i], weights[i], origins[i]);
      if (key === null) this.#matcher.emitAlone(side, rows[i], false, weights[i]);
      else this.#apply(side, key, rows[i], weights[i]);
    }
  }

  #apply(side: number, key: string, row: Row, weight: number): void {
    const matcher = this.#matcher;
    const own = this.#sides[side];
    const identity = this.#identities[side];
    const id = identity === null ? integerKey(this.#context.step.sequence++) : identity(row);
    const copies = (identity === null ? 0 : (own.get(key, id)?.[1] ?? 0)) + weight;
    // Only a TTL can make a retraction find no row.
    if (copies < 0) return;
    if (copies === 0) own.delete(key, id);
    const isLoneChange = copies === weight || copies === 0;
    const flips = matcher.tracks[1 - side] && !matcher.hasResidual && isLoneChange && this.#isEmpty(side, key);
    const matches =
      matcher.givesPairs || matcher.hasResidual || flips
        ? this.#meet(side, key, row, weight, flips)
        : Number(matcher.tracks[side] && !this.#isEmpty(1 - side, key));
    matcher.emitAlone(side, row, matches > 0, weight);
    if (copies === 0) return;
    own.put(key, id, [row, copies, matcher.hasResidual ? matches : 0]);
    this.expiry?.touch(side + key, id);
  }

  #isEmpty(side: number, key: string): boolean {
    return this.#sides[side].range(key, "", END, 1).length === 0;
  }

  /** Gives the number of matches. `flips` says that the row is the first or the last of its key on its side. */
  #meet(side: number, key: string, row: Row, weight: number, flips: boolean): number {
    const matcher = this.#matcher;
    const others = this.#sides[1 - side];
    const counts = matcher.hasResidual && matcher.tracks[1 - side];
    let matches = 0;
    for (let entries = others.range(key, "", END, CHUNK); entries.length > 0; ) {
      for (const { key: id, value: held } of entries) {
        const [other, copies, before] = held;
        const pair = matcher.pair(side, row, other, weight * copies);
        if (pair === null) continue;
        matches += copies;
        if (matcher.givesPairs) this.#context.emit(pair, weight * copies);
        if (counts) others.put(key, id, [other, copies, before + weight]);
        if (counts ? before > 0 !== before + weight > 0 : flips) {
          matcher.emitAlone(1 - side, other, weight < 0, -copies);
          matcher.emitAlone(1 - side, other, weight > 0, copies);
        }
      }
      entries = others.range(key, successor(entries[entries.length - 1].key), END, CHUNK);
    }
    return matches;
  }
}
