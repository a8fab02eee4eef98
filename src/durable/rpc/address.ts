/** The two kinds of name that have an object and a log. */
export type RelationKind = "table" | "query";

/** A table or a query. The name finds its object. The id tells it from a dropped one that had the same name. */
export interface Address {
  readonly kind: RelationKind;
  readonly name: string;
  readonly id: string;
}

/** Where a log's rows go. A sink has no object of its own: it lives in that of the query which writes to it. */
export type Destination = Address | { readonly kind: "sink"; readonly name: string; readonly id: string };
