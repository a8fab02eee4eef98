// The rewrite rules, in the order in which they run. Each is one pass over the plan. There is no cost model.

import type { LogicalNode } from "../logical.ts";
import type { QueryOptions } from "../options.ts";
import type { PlanSize } from "../size.ts";
import { mergeProjections } from "./merge-projections.ts";
import { pruneColumns } from "./prune-columns.ts";
import { pushDownFilters } from "./push-down-filters.ts";
import { pushDownNestedFields } from "./push-down-nested-fields.ts";
import { reuseSubplans } from "./reuse-subplans.ts";
import { sliceWindows } from "./slice-windows.ts";

export function optimize(root: LogicalNode, options: QueryOptions, size: PlanSize): LogicalNode {
  let plan = sliceWindows(root, options);
  // Reuse comes before pushdown, which would make equal subplans differ by the filters of their readers.
  plan = reuseSubplans(plan, size);
  plan = pushDownFilters(plan, size);
  plan = mergeProjections(plan);
  plan = pushDownNestedFields(plan);
  plan = pruneColumns(plan);
  plan = mergeProjections(plan);
  return reuseSubplans(plan, size);
}
