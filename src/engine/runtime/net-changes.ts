// Sums the weights of an updating result's rows over one step, by key. A row that is added and retracted leaves
// nothing. The changes are buffered in memory, and spill to state when they are many.

import { StepError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import { type MapState, scan } from "../core/state.ts";
import { type Row, sameValue } from "../core/types/value.ts";
import { DATAFLOW_STATE, type NetChange } from "./state-ids.ts";
import type { Step } from "./step.ts";

/** A step that may spill does so when its buffer passes this size. */
const SPILL_BYTES = 8 * 2 ** 20;
/** A step that may not spill fails at this size. Unless it is a one-shot query, its caller then runs smaller steps. */
const MAX_UNSPILLED_BYTES = LIMITS.oneShotChangeBytes;

/** The memory that a change takes beside its values. */
const CHANGE_OVERHEAD_BYTES = 96;

export class NetChanges {
  readonly #step: Step;
  /** Whether the result has a key. If not, the whole row is the key, so rows under one key need no comparing. */
  readonly #keyed: boolean;
  readonly #buffered = new Map<string, NetChange[]>();
  readonly #spilled: MapState<NetChange[]>;
  #bufferedBytes = 0;
  #spilledBytes = 0;

  constructor(step: Step) {
    this.#step = step;
    this.#keyed = step.plan.result.key !== null;
    this.#spilled = step.dataflowState.open(DATAFLOW_STATE.spilledChanges);
  }

  add(key: string, row: Row, weight: number): void {
    let changes = this.#buffered.get(key);
    if (changes === undefined) {
      changes = [];
      this.#buffered.set(key, changes);
    }
    const growth = this.#merge(changes, row, weight);
    if (growth === 0) return;
    if (changes.length === 0) this.#buffered.delete(key);
    this.#bufferedBytes += growth * (sizeOf(row, HEAP_BYTES) + key.length + CHANGE_OVERHEAD_BYTES);
    if (this.#bufferedBytes <= SPILL_BYTES) return;
    if (this.#step.maySpill) this.#spill();
    else if (this.#bufferedBytes > MAX_UNSPILLED_BYTES) this.#refuse(MAX_UNSPILLED_BYTES);
  }

  /** Hands over each key's changes, and forgets them. */
  drain(take: (key: string, changes: readonly NetChange[]) => void): void {
    if (this.#spilledBytes > 0) {
      this.#spill();
      for (const { key, value } of scan(this.#spilled, "")) {
        this.#spilled.delete("", key);
        take(key, value);
      }
    }
    for (const [key, changes] of this.#buffered) take(key, changes);
    this.#buffered.clear();
    this.#bufferedBytes = 0;
    this.#spilledBytes = 0;
  }

  /** Adds a row's weight to a key's list. Gives by how many entries the list has grown: 1, 0 or -1. */
  #merge(changes: NetChange[], row: Row, weight: number): number {
    const index = changes.findIndex((change) => !this.#keyed || sameValue(change[0], row));
    if (index < 0) {
      changes.push([row, weight]);
      return 1;
    }
    changes[index][1] += weight;
    if (changes[index][1] !== 0) return 0;
    changes.splice(index, 1);
    return -1;
  }

  #spill(): void {
    this.#spilledBytes += this.#bufferedBytes;
    if (this.#spilledBytes > LIMITS.stepChangeBytes) this.#refuse(LIMITS.stepChangeBytes);
    for (const [key, buffered] of this.#buffered) {
      const changes = this.#spilled.get("", key) ?? [];
      for (const [row, weight] of buffered) this.#merge(changes, row, weight);
      if (changes.length > 0) this.#spilled.put("", key, changes);
      else this.#spilled.delete("", key);
    }
    this.#buffered.clear();
    this.#bufferedBytes = 0;
  }

  #refuse(limit: number): never {
    const size = `${limit / 2 ** 20} MB`;
    throw new StepError(
      this.#step.plan.bounded
        ? `The result is over ${size}. Add a LIMIT, or make it a query and read its pages.`
        : `One step changed over ${size} of the result. Select fewer columns, or narrow what one row affects.`,
    );
  }
}
