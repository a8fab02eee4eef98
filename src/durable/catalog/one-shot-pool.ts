import type { QueryPlan } from "../../engine/plan/physical.ts";
import type { Address } from "../rpc/address.ts";
import type { Peers } from "../rpc/peers.ts";
import type { ClientProbe } from "../rpc/worker-calls.ts";

const OBJECTS = 4;

/** One-shot plans run on a few query objects of their own, so that a heavy one holds up no DDL and no token check. */
export class OneShotPool {
  readonly #peers: Peers;
  /** For each object, how many plans it has been sent and not finished. */
  readonly #load: number[] = new Array(OBJECTS).fill(0);

  constructor(peers: Peers) {
    this.#peers = peers;
  }

  async select(plan: QueryPlan, inputs: readonly Address[], isWaiting?: ClientProbe): Promise<string> {
    const leastLoaded = this.#load.indexOf(Math.min(...this.#load));
    this.#load[leastLoaded]++;
    try {
      // No query can have a name with a control character.
      return await this.#peers.select(`\u0001scratch-${leastLoaded}`, plan, inputs, isWaiting);
    } finally {
      this.#load[leastLoaded]--;
    }
  }
}
