// A join with no bound in time, as Flink's StreamingJoinOperator. Each side's rows are stored under their join key: by
// arrival if the side is append-only, and otherwise by their values, with a count of copies. An arriving row probes the
// other side's rows of its key and emits at once. A row is freed when it is retracted, or by the state TTL.
//
// Outer, semi and anti joins must know whether a row has any match. With no residual condition, it has one exactly when
// the other side has a row of its key. With one, each row stores its count of matches.

import { integerKey, type KeyEncoder, keyEncoder } from "../../core/key.ts";
import { END, type MapState, successor } from "../../core/state.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { JoinSpec } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState } from "../../runtime/declared-state.ts";
import type { Operator } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { insertsFirst } from "../../runtime/row-batch.ts";
import { StateTtl, TTL_STATE } from "../../runtime/state-ttl.ts";
import { JoinMatcher, LEFT } from "./join-matcher.ts";

type RegularJoinEntry = [row: Row, copies: number, matches: number];

const PROBE_CHUNK = 256;

const STATE = {
  left: mapState<RegularJoinEntry>(0),
  right: mapState<RegularJoinEntry>(1),
  ttl: TTL_STATE,
};

export class RegularJoin implements Operator {
  readonly ttl: StateTtl | null;
  readonly #context: OperatorContext;
  readonly #matcher: JoinMatcher;
  readonly #sides: readonly MapState<RegularJoinEntry>[];
  /** For each side, how a row is keyed within its join key. Null for a side that is stored by arrival. */
  readonly #identities: readonly (KeyEncoder | null)[];

  constructor(op: JoinSpec, context: OperatorContext) {
    context.declareState(STATE);
    this.#context = context;
    this.#matcher = new JoinMatcher(op, context);
    this.#sides = [context.openState(STATE.left), context.openState(STATE.right)];
    // The right side of a semi join is often one row many times over, so it is counted even when it is append-only.
    this.#identities = context.inputs.map(({ types, appendOnly }, side) =>
      appendOnly && (side === LEFT || this.#matcher.givesPairs) ? null : keyEncoder(types),
    );
    this.ttl = StateTtl.of(context, (sideAndKey, id) => {
      const side = Number(sideAndKey[0]);
      this.#sides[side].delete(sideAndKey.slice(1), id);
    });
  }

  *push(batch: RowBatch, side: number): Work {
    const matcher = this.#matcher;
    const own = this.#sides[side];
    const identity = this.#identities[side];
    for (const i of insertsFirst(batch)) {
      if (this.#context.shouldYield()) yield;
      const row = batch.rows[i];
      const weight = batch.weights[i];
      const key = matcher.keyOf(side, row, weight, batch.origins[i]);
      if (key === null) {
        matcher.emitUnpaired(side, row, false, weight);
        continue;
      }
      const id = identity === null ? integerKey(this.#context.nextSequence()) : identity(row);
      const copiesBefore = identity === null ? 0 : (own.get(key, id)?.[1] ?? 0);
      const copies = copiesBefore + weight;
      // Only a TTL can make a retraction find no row.
      if (copies < 0) continue;
      if (copies === 0) own.delete(key, id);
      const appearsOrVanishes = copiesBefore === 0 || copies === 0;
      // The first or last row of a key changes the match status of all the other side's rows of that key.
      const flipsOthers =
        matcher.needsMatchStatus[1 - side] && !matcher.hasResidual && appearsOrVanishes && this.#isEmpty(side, key);
      const matches =
        matcher.givesPairs || matcher.hasResidual || flipsOthers
          ? yield* this.#probe(side, key, row, weight, flipsOthers)
          : Number(matcher.needsMatchStatus[side] && !this.#isEmpty(1 - side, key));
      matcher.emitUnpaired(side, row, matches > 0, weight);
      if (copies === 0) continue;
      own.put(key, id, [row, copies, matcher.hasResidual ? matches : 0]);
      this.ttl?.touch(side + key, id);
    }
  }

  #isEmpty(side: number, key: string): boolean {
    return this.#sides[side].range(key, "", END, 1).length === 0;
  }

  /** Emits the row's pairs, and the other side's rows whose match status it changes. Gives its number of matches. */
  *#probe(side: number, key: string, row: Row, weight: number, flipsOthers: boolean): Work<number> {
    const matcher = this.#matcher;
    const others = this.#sides[1 - side];
    const countsMatches = matcher.hasResidual && matcher.needsMatchStatus[1 - side];
    let matches = 0;
    for (let entries = others.range(key, "", END, PROBE_CHUNK); entries.length > 0; ) {
      for (const { key: id, value } of entries) {
        if (this.#context.shouldYield()) yield;
        const [other, copies, matchesBefore] = value;
        const pair = matcher.pair(side, row, other, weight * copies);
        if (pair === null) continue;
        matches += copies;
        if (matcher.givesPairs) this.#context.emit(pair, weight * copies);
        let flips = flipsOthers;
        if (countsMatches) {
          const matchesAfter = matchesBefore + weight;
          others.put(key, id, [other, copies, matchesAfter]);
          flips = matchesBefore > 0 !== matchesAfter > 0;
        }
        if (!flips) continue;
        const isMatchedNow = weight > 0;
        matcher.emitUnpaired(1 - side, other, !isMatchedNow, -copies);
        matcher.emitUnpaired(1 - side, other, isMatchedNow, copies);
      }
      entries = others.range(key, successor(entries[entries.length - 1].key), END, PROBE_CHUNK);
    }
    return matches;
  }
}
