import { AFTER, integerKey, type KeyEncoder, keyEncoder, sortEncoder } from "../../core/key.ts";
import { clearGroup, type MapState } from "../../core/state.ts";
import type { Row, Value } from "../../core/types/value.ts";
import type { SortSpec, Ties } from "../../plan/physical.ts";
import type { OperatorContext } from "../../runtime/context.ts";

/**
 * Gives each copy of a row a key that sorts it within its partition, and finds that key again for a retraction. Where
 * ties go by arrival, that takes an index from rows to their arrivals, in slot 3.
 */
export class RowOrder {
  readonly partitionOf: KeyEncoder;
  /** The part of a key that rows which sort alike share. */
  readonly peersOf: KeyEncoder;
  readonly #context: OperatorContext;
  readonly #ties: Ties;
  readonly #identity: KeyEncoder;
  readonly #arrivals: MapState<null> | null;

  constructor({ partition, order, ties }: SortSpec, context: OperatorContext) {
    const [{ types, appendOnly }] = context.inputs;
    this.partitionOf = keyEncoder(types, partition);
    this.peersOf = sortEncoder(types, order);
    this.#context = context;
    this.#ties = ties;
    this.#identity = keyEncoder(types);
    this.#arrivals = appendOnly || ties === "values" ? null : context.groups(3);
  }

  /** `tie` orders the row among its peers, where its values do not. */
  place(partition: string, row: Row): { key: string; tie: number } {
    const arrival = ++this.#context.step.sequence;
    if (this.#ties === "values") return { key: this.peersOf(row) + this.#identity(row) + integerKey(arrival), tie: 0 };
    const tie = this.#ties === "latest" ? -arrival : arrival;
    this.#arrivals?.put(partition, this.#identity(row) + integerKey(tie), null);
    return { key: this.peersOf(row) + integerKey(tie), tie };
  }

  /** The key of the row's last copy, which the caller must then delete. Only a TTL can leave there none. */
  release(rows: MapState<Value>, partition: string, row: Row): string | undefined {
    const identity = this.#identity(row);
    const prefix = this.#arrivals ? identity : this.peersOf(row) + identity;
    const key = (this.#arrivals ?? rows).range(partition, prefix, prefix + AFTER, 1, true).at(0)?.key;
    if (key === undefined || this.#arrivals === null) return key;
    this.#arrivals.delete(partition, key);
    return this.peersOf(row) + key.slice(identity.length);
  }

  forget(partition: string): void {
    if (this.#arrivals) clearGroup(this.#arrivals, partition);
  }
}
