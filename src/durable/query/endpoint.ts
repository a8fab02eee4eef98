// The query object's calls.
import type { StoredPlan } from "../../engine/plan/stored.ts";
import { decodePlan } from "../../engine/plan/stored.ts";
import type { Address } from "../rpc/delivery.ts";
import type { QueryPeer, QueryReport, QuerySpec } from "../rpc/peers.ts";
import type { Outcome } from "../rpc/problem.ts";
import { outcomeOf } from "../rpc/refusal.ts";
import { type Home, Host } from "../task/lifecycle.ts";
import { runOnce } from "./one-shot.ts";
import { Query } from "./query.ts";

export class QueryHost extends Host<QuerySpec, Query> implements QueryPeer {
  #selects: Promise<unknown> = Promise.resolve();

  protected open(home: Home, spec: QuerySpec): Query {
    return new Query(home, spec);
  }

  report(id: string): Promise<Outcome<QueryReport>> {
    return this.visit(id, (query) => query.report());
  }

  /** One at a time, which bounds their memory. */
  select(plan: StoredPlan, inputs: readonly Address[]): Promise<Outcome<string>> {
    const done = this.#selects.then(() => outcomeOf(() => runOnce(this.platform, decodePlan(plan, null), inputs)));
    this.#selects = done.catch(() => {});
    return done;
  }
}
