// The calls that a query object takes.

import { decodePlan } from "../../engine/plan/stored.ts";
import type { Platform } from "../platform/platform.ts";
import type { QueryTaskSpec } from "../rpc/commands.ts";
import type { QueryPeer } from "../rpc/peers.ts";
import { outcomeOf } from "../rpc/refusal.ts";
import type { TaskEndpoint } from "../task/endpoint.ts";
import { taskEndpoint } from "../task/endpoint.ts";
import { ObjectLifecycle } from "../task/lifecycle.ts";
import { QueryTask } from "./query.ts";
import { SelectScheduler } from "./select-scheduler.ts";

export function queryEndpoint(platform: Platform): TaskEndpoint & QueryPeer {
  const object = new ObjectLifecycle(platform, (context, spec: QueryTaskSpec) => new QueryTask(context, spec));
  const selects = new SelectScheduler(platform, object.pacer);
  return {
    ...taskEndpoint(object),
    select: (plan, inputs, isWaiting) => outcomeOf(() => selects.select(decodePlan(plan, null), inputs, isWaiting)),
  };
}
