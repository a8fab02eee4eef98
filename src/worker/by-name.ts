import type { RelationKind } from "../durable/rpc/address.ts";
import { isProblem, type Problem } from "../durable/rpc/problem.ts";
import { orRefuse } from "../durable/rpc/refusal.ts";
import type { RouteCall } from "./route.ts";
import { catalogOf } from "./stubs.ts";

/**
 * The name in the path as the catalog has it, which may be in another case. A scope is for one exact name, and its
 * holder may not learn of others, so for a scoped token the catalog is not asked.
 */
export async function exactName({ c, caller, name }: RouteCall<unknown>, kind: RelationKind): Promise<string> {
  return caller.role === "scoped" ? name : orRefuse(await catalogOf(c.env).resolve(kind, name));
}

/** Calls the object that the path names. Only when there is none does the catalog come into it. */
export async function callByName<T>(
  call: RouteCall<unknown>,
  kind: RelationKind,
  attempt: (name: string) => Promise<T | Problem>,
): Promise<T> {
  const outcome = await attempt(call.name);
  const status = outcome instanceof Response || isProblem(outcome) ? outcome.status : 200;
  if (status !== 404) return orRefuse(outcome);
  const exact = await exactName(call, kind);
  return orRefuse(exact === call.name ? outcome : await attempt(exact));
}
