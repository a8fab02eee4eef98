import type { RelationKind } from "../durable/rpc/address.ts";
import { isProblem, type Problem } from "../durable/rpc/problem.ts";
import { orRefuse } from "../durable/rpc/refusal.ts";
import type { RouteCall } from "./route.ts";
import { catalogOf } from "./stubs.ts";

/**
 * The path's name as the catalog spells it, which may differ in letter case. A scoped token is for one exact name, and
 * must not reveal which other names exist, so for such a caller the catalog is not asked.
 */
export async function exactName({ c, caller, name }: RouteCall<unknown>, kind: RelationKind): Promise<string> {
  return caller.role === "scoped" ? name : orRefuse(await catalogOf(c.env).resolve(kind, name));
}

/** Calls the object that the path names. After a 404, it tries again under the catalog's spelling of the name. */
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
