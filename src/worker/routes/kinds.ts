import type { RelationKind } from "../../durable/rpc/address.ts";

/** How paths and operation ids write each kind. */
export const KINDS = {
  table: { plural: "tables", title: "Table", pluralTitle: "Tables" },
  query: { plural: "queries", title: "Query", pluralTitle: "Queries" },
} as const satisfies Record<RelationKind, object>;
