// A plan as it is stored and sent between objects. Released field names stay, and only this file knows them.

import { PLAN_VERSION, type PlanInput, type PlanNode, type QueryPlan } from "./physical.ts";

export interface StoredPlan extends Omit<QueryPlan, "inputs" | "nodes" | "upsertKey"> {
  readonly inputs: readonly (Omit<PlanInput, "buildSide"> & { readonly loadFirst: boolean })[];
  readonly nodes: readonly (Omit<PlanNode, "processingTime"> & { readonly clocked: boolean })[];
}

/** The upsert key is left out: it is stored beside the plan, with the query's target. */
export function encodePlan({ upsertKey: _, ...plan }: QueryPlan): StoredPlan {
  return {
    ...plan,
    inputs: plan.inputs.map(({ buildSide, versioned, ...input }) => ({ ...input, loadFirst: buildSide, versioned })),
    nodes: plan.nodes.map(({ processingTime, ...node }) => ({ ...node, clocked: processingTime })),
  };
}

export function decodePlan(stored: StoredPlan, upsertKey: readonly number[] | null): QueryPlan {
  // A later release's nodes may have any form. Such a plan is never run, but its query can still be read and dropped.
  const nodes = stored.version > PLAN_VERSION ? [] : stored.nodes;
  return {
    ...stored,
    inputs: stored.inputs.map(({ loadFirst, ...input }) => ({ ...input, buildSide: loadFirst })),
    nodes: nodes.map(({ clocked, ...node }) => ({ ...node, processingTime: clocked })),
    upsertKey,
  };
}
