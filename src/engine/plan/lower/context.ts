import type { LogicalOperationOf } from "../logical.ts";
import type { QueryOptions } from "../options.ts";

export interface LoweringContext extends QueryOptions {
  readonly bounded: boolean;
  /** The index in the plan's `inputs` of the table or query that a scan reads. */
  inputOf(scan: LogicalOperationOf<"scan">): number;
}
