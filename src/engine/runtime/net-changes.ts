// What a step has changed of an updating result so far, by key. A row that is given and taken back leaves nothing.
// The changes are held in memory, and move to state when they are many.

import { StepError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { HEAP_BYTES, sizeOf } from "../core/size.ts";
import { type MapState, scan } from "../core/state.ts";
import { type Row, sameValue } from "../core/types/value.ts";
import { FIRST_SPACE, type Step } from "./step.ts";

/** Beyond this, a step that may do so moves its changes to state. */
const HELD_BYTES = 8 * 2 ** 20;
/** A step that may not gives up here, and is cut into smaller ones. */
const UNSPILLED_BYTES = LIMITS.oneShotChangeBytes;

/** What a change takes beside its values. */
const NET_BYTES = 96;

export type Net = [row: Row, weight: number];

export class NetChanges {
  readonly #step: Step;
  /** Otherwise the key is the whole row. */
  readonly #keyed: boolean;
  readonly #held = new Map<string, Net[]>();
  /** Empty between steps. */
  readonly #spilled: MapState<Net[]>;
  #heldBytes = 0;
  #spilledBytes = 0;

  constructor(step: Step) {
    this.#step = step;
    this.#keyed = step.plan.result.key !== null;
    this.#spilled = step.state.mapState(FIRST_SPACE + 2);
  }

  add(key: string, row: Row, weight: number): void {
    let nets = this.#held.get(key);
    if (nets === undefined) {
      nets = [];
      this.#held.set(key, nets);
    }
    const growth = this.#merge(nets, row, weight);
    if (growth === 0) return;
    if (nets.length === 0) this.#held.delete(key);
    this.#heldBytes += growth * (sizeOf(row, HEAP_BYTES) + key.length + NET_BYTES);
    if (this.#heldBytes <= HELD_BYTES) return;
    if (this.#step.maySpill) this.#spill();
    else if (this.#heldBytes > UNSPILLED_BYTES) this.#refuse(UNSPILLED_BYTES);
  }

  /** Hands over each key's changes, and forgets them. */
  drain(take: (key: string, nets: readonly Net[]) => void): void {
    if (this.#spilledBytes > 0) {
      this.#spill();
      for (const { key, value } of scan(this.#spilled, "")) {
        this.#spilled.delete("", key);
        take(key, value);
      }
    }
    for (const [key, nets] of this.#held) take(key, nets);
    this.#held.clear();
    this.#heldBytes = this.#spilledBytes = 0;
  }

  /** Gives the change in the number of nets. */
  #merge(nets: Net[], row: Row, weight: number): number {
    const index = nets.findIndex((net) => !this.#keyed || sameValue(net[0], row));
    if (index < 0) {
      nets.push([row, weight]);
      return 1;
    }
    nets[index][1] += weight;
    if (nets[index][1] !== 0) return 0;
    nets.splice(index, 1);
    return -1;
  }

  #spill(): void {
    this.#spilledBytes += this.#heldBytes;
    if (this.#spilledBytes > LIMITS.stepChangeBytes) this.#refuse(LIMITS.stepChangeBytes);
    for (const [key, held] of this.#held) {
      const nets = this.#spilled.get("", key) ?? [];
      for (const [row, weight] of held) this.#merge(nets, row, weight);
      if (nets.length > 0) this.#spilled.put("", key, nets);
      else this.#spilled.delete("", key);
    }
    this.#held.clear();
    this.#heldBytes = 0;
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
