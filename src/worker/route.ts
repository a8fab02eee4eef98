// A route is one value that the router, the access check and the OpenAPI document all read, so they cannot disagree.
import type { z } from "@hono/zod-openapi";
import type { Access, Caller } from "./access/authorize.ts";
import type { RequestContext } from "./env.ts";
import type { Parameters } from "./validation.ts";

/** Schemas by media type. */
export type MediaSchemas = Readonly<Record<string, z.ZodType>>;

export interface RouteCall<Query> extends Parameters<Query> {
  readonly c: RequestContext;
  readonly caller: Caller;
  /** The path's one parameter: a name or an id. */
  readonly name: string;
}

export interface Route<Query = unknown> {
  readonly id: string;
  readonly method: "get" | "post" | "delete";
  /** As OpenAPI writes it: `/v1/tables/{name}`. */
  readonly path: string;
  readonly access: Access;
  readonly summary: string;
  readonly query: z.ZodObject & z.ZodType<Query>;
  /**
   * A family is a set of query parameters whose names the caller picks, such as `filter[origin]`, so `query` cannot
   * list them. `pattern` matches one and captures its name. `parameter` describes the set in the OpenAPI document.
   */
  readonly family?: { readonly pattern: RegExp; readonly parameter: FamilyParameter };
  /** Optional request headers, each with its meaning. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: MediaSchemas;
  /** The successful answers, by HTTP status. A failure is always a problem document, so none is listed. */
  readonly answers: Readonly<Record<number, { readonly description: string; readonly content?: MediaSchemas }>>;
  handle(call: RouteCall<Query>): Response | Promise<Response>;
}

interface FamilyParameter {
  readonly name: string;
  readonly style: "deepObject" | "form";
  readonly description: string;
}

/** Gives `handle` the type of the route's query. */
export function route<Query>(definition: Route<Query>): Route {
  return definition;
}

export function json(schema: z.ZodType): MediaSchemas {
  return { "application/json": schema };
}
