// How a name finds its Durable Object.

import type { RelationKind } from "../durable/rpc/address.ts";
import type { CatalogCalls, RelationCalls, TableCalls } from "../durable/rpc/worker-calls.ts";
import { type PlacementVariables, placedStub } from "./placement.ts";

export interface Bindings extends PlacementVariables {
  readonly CATALOG: DurableObjectNamespace;
  readonly TABLES: DurableObjectNamespace;
  readonly QUERIES: DurableObjectNamespace;
}

const NAMESPACES = { catalog: "CATALOG", table: "TABLES", query: "QUERIES" } as const;

/**
 * An object is addressed by its exact name, so an event never waits for the catalog. An object that holds no
 * table or query answers 404 and writes nothing. Only then should a caller ask the catalog to `resolve` the name.
 *
 * The cast avoids Cloudflare's own stub type, which is too deep for the compiler on recursive JSON types.
 */
export function stubOf<Calls>(env: Bindings, kind: keyof typeof NAMESPACES, name: string): Calls {
  return placedStub(env, env[NAMESPACES[kind]], name) as unknown as Calls;
}

export function catalogOf(env: Bindings): CatalogCalls {
  return stubOf(env, "catalog", "catalog");
}

export function tableOf(env: Bindings, name: string): TableCalls {
  return stubOf(env, "table", name);
}

export function relationOf(env: Bindings, kind: RelationKind, name: string): RelationCalls {
  return stubOf(env, kind, name);
}
