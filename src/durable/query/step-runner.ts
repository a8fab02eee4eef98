// Runs steps. One step is one commit of operator state, output and whatever the caller records with it.

import { Dataflow } from "../../engine/dataflow.ts";
import type { QueryPlan } from "../../engine/plan/physical.ts";
import type { Feed } from "../task/committer.ts";

export class Stepper {
  readonly #feed: Feed;
  readonly #plan: QueryPlan;
  readonly #random: () => number;
  #dataflow: Dataflow | null = null;
  #now = 0;

  constructor(feed: Feed, plan: QueryPlan, random: () => number) {
    this.#feed = feed;
    this.#plan = plan;
    this.#random = random;
  }

  get dataflow(): Dataflow {
    this.#dataflow ??= this.#build();
    return this.#dataflow;
  }

  /** Clock timers that are due fire in any step. `record` is told when the next one is. */
  step(divisible: boolean, work: (dataflow: Dataflow) => void, record: (wakeUp: number | null) => void): void {
    try {
      this.#feed.commit(() => {
        this.#now = this.#feed.clock.now();
        this.dataflow.begin(this.#now, divisible);
        work(this.dataflow);
        this.dataflow.finish();
        record(this.dataflow.nextWakeUp());
      });
    } catch (error) {
      // Storage has rolled back, but the operators' memory has not.
      this.#dataflow = null;
      throw error;
    }
  }

  #build(): Dataflow {
    const { relation, store } = this.#feed;
    return new Dataflow(this.#plan, store.state, {
      random: this.#random,
      emit: (changes) => relation.append(changes, this.#now),
      late: ({ json, watermark }) => relation.late.add(`{"row":${json},"watermark":${JSON.stringify(watermark)}}`),
      error: ({ message, json }) => {
        const time = new Date(this.#now).toISOString();
        relation.errors.add(`{"message":${JSON.stringify(message)},"row":${json},"time":"${time}"}`);
      },
    });
  }
}
