import type { QueryPlan } from "../../engine/plan/physical.ts";
import { encodePlan } from "../../engine/plan/stored.ts";
import type { Address } from "../rpc/delivery.ts";
import type { Peers } from "../rpc/peers.ts";
import { ask } from "../rpc/refusal.ts";

const OBJECTS = 4;

/** One-shot plans run on a few query objects of their own, so that a heavy one holds up no DDL and no token check. */
export class Scratch {
  readonly #peers: Peers;
  readonly #load: number[] = new Array(OBJECTS).fill(0);

  constructor(peers: Peers) {
    this.#peers = peers;
  }

  async select(plan: QueryPlan, inputs: readonly Address[]): Promise<string> {
    const slot = this.#load.indexOf(Math.min(...this.#load));
    this.#load[slot]++;
    try {
      // No query can have a name with a control character.
      return await ask(() => this.#peers.query(`\u0001scratch-${slot}`).select(encodePlan(plan), inputs));
    } finally {
      this.#load[slot]--;
    }
  }
}
