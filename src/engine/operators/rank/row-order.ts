// Gives each copy of a row a key that sorts it within its partition, and finds that key again for a retraction. The key
// is the ORDER BY values and then a tie-breaker: the row's arrival, or its other values. A retraction does not say when
// its row arrived, so where ties go by arrival, an index stores the arrivals under the whole row.

import { AFTER, integerKey, type KeyEncoder, keyEncoder, sortEncoder } from "../../core/key.ts";
import { deleteGroup, type MapState } from "../../core/state.ts";
import type { Row, Value } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { SortSpec, Ties } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";
import { mapState } from "../../runtime/declared-state.ts";

export const ROW_ORDER_STATE = { arrivals: mapState<null>(3) };

export class RowOrder {
  readonly partitionOf: KeyEncoder;
  /** The start of a key, which a row shares with its peers: the rows that have the same ORDER BY values. */
  readonly peerKeyOf: KeyEncoder;
  readonly #context: OperatorContext;
  readonly #ties: Ties;
  readonly #identity: KeyEncoder;
  readonly #arrivals: MapState<null> | null;

  constructor({ partition, order, ties }: SortSpec, context: OperatorContext) {
    const [{ types, appendOnly }] = context.inputs;
    this.partitionOf = keyEncoder(types, partition);
    this.peerKeyOf = sortEncoder(types, order);
    this.#context = context;
    this.#ties = ties;
    this.#identity = keyEncoder(types);
    this.#arrivals = appendOnly || ties === "values" ? null : context.openState(ROW_ORDER_STATE.arrivals);
  }

  /** `tie` orders the row among its peers. It is 0 where their values do that. */
  assignKey(partition: string, row: Row): { key: string; tie: number } {
    const arrival = this.#context.nextSequence() + 1;
    if (this.#ties === "values")
      return { key: this.peerKeyOf(row) + this.#identity(row) + integerKey(arrival), tie: 0 };
    const tie = this.#ties === "latest" ? -arrival : arrival;
    this.#arrivals?.put(partition, this.#identity(row) + integerKey(tie), null);
    return { key: this.peerKeyOf(row) + integerKey(tie), tie };
  }

  /** The key of the row's last copy, which the caller must then delete from `rows`. Undefined if a TTL has freed it. */
  releaseKey(rows: MapState<Value>, partition: string, row: Row): string | undefined {
    const identity = this.#identity(row);
    const prefix = this.#arrivals ? identity : this.peerKeyOf(row) + identity;
    const key = (this.#arrivals ?? rows).range(partition, prefix, prefix + AFTER, 1, true).at(0)?.key;
    if (key === undefined || this.#arrivals === null) return key;
    this.#arrivals.delete(partition, key);
    return this.peerKeyOf(row) + key.slice(identity.length);
  }

  *forget(partition: string): Work {
    if (this.#arrivals) yield* deleteGroup(this.#arrivals, partition, this.#context);
  }
}
