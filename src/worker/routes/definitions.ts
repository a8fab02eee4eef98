// Creating, describing and deleting tables and queries. All of it goes through the catalog.
import { z } from "@hono/zod-openapi";
import type { RelationKind } from "../../durable/rpc/address.ts";
import { orRefuse } from "../../durable/rpc/refusal.ts";
import type { Description } from "../../durable/rpc/worker-calls.ts";
import { readJson } from "../body.ts";
import { json, type Route, route } from "../route.ts";
import { DropPending, Query, Table } from "../schemas/answers.ts";
import { flag, NO_PARAMETERS } from "../schemas/parameters.ts";
import { QueryBody, TableBody } from "../schemas/requests.ts";
import { catalogOf } from "../stubs.ts";
import { only } from "../validation.ts";
import { KINDS } from "./kinds.ts";

export const definitionRoutes: readonly Route[] = [
  route({
    id: "createTable",
    method: "post",
    path: "/v1/tables",
    access: "admin",
    summary: "Create a table",
    query: NO_PARAMETERS,
    body: json(TableBody),
    answers: { 201: { description: "The new table", content: json(Table) } },
    async handle({ c }) {
      const table = await readJson(c.req.raw, TableBody);
      return created("table", orRefuse(await catalogOf(c.env).createTable(table)));
    },
  }),
  ...routesOf("table", Table),
  route({
    id: "createQuery",
    method: "post",
    path: "/v1/queries",
    access: "admin",
    summary: "Start a continuous query, from all that its inputs hold",
    query: NO_PARAMETERS,
    body: json(QueryBody),
    answers: { 201: { description: "The new query", content: json(Query) } },
    async handle({ c }) {
      const query = await readJson(c.req.raw, QueryBody);
      return created("query", orRefuse(await catalogOf(c.env).createQuery(query)));
    },
  }),
  ...routesOf("query", Query),
  pauseOrResumeRoute("pause", "Stop a query from taking input, which waits for it"),
  pauseOrResumeRoute("resume", "Let a paused or failed query go on"),
];

function created(kind: RelationKind, description: Description): Response {
  const location = `/v1/${KINDS[kind].plural}/${encodeURIComponent(description.name.toWellFormed())}`;
  return Response.json(description, { status: 201, headers: { Location: location } });
}

function routesOf(kind: RelationKind, schema: z.ZodType): Route[] {
  const { plural, title, pluralTitle } = KINDS[kind];
  return [
    route({
      id: `list${pluralTitle}`,
      method: "get",
      path: `/v1/${plural}`,
      access: "admin",
      summary: `List the ${plural}`,
      query: NO_PARAMETERS,
      answers: { 200: { description: `All ${plural}`, content: json(z.object({ [plural]: z.array(schema) })) } },
      handle: async ({ c }) => Response.json({ [plural]: orRefuse(await catalogOf(c.env).list(kind)) }),
    }),
    route({
      id: `get${title}`,
      method: "get",
      path: `/v1/${plural}/{name}`,
      access: "admin",
      summary: `Describe a ${kind}`,
      query: NO_PARAMETERS,
      answers: { 200: { description: `The ${kind} as it is now`, content: json(schema) } },
      handle: async ({ c, name }) => Response.json(orRefuse(await catalogOf(c.env).describe(kind, name))),
    }),
    route({
      id: `delete${title}`,
      method: "delete",
      path: `/v1/${plural}/{name}`,
      access: "admin",
      summary: `Delete a ${kind} and its rows`,
      query: only({ cascade: flag("Also delete all that depends on it.") }),
      answers: {
        202: { description: "Its name is gone, and an object that is stuck will follow", content: json(DropPending) },
        204: { description: "It is gone" },
      },
      async handle({ c, name, query }) {
        const warnings = orRefuse(await catalogOf(c.env).drop(kind, name, query.cascade));
        return warnings === null ? new Response(null, { status: 204 }) : Response.json({ warnings }, { status: 202 });
      },
    }),
  ];
}

function pauseOrResumeRoute(action: "pause" | "resume", summary: string): Route {
  return route({
    id: `${action}Query`,
    method: "post",
    path: `/v1/queries/{name}/${action}`,
    access: "admin",
    summary,
    query: NO_PARAMETERS,
    answers: { 200: { description: "The query as it is now", content: json(Query) } },
    handle: async ({ c, name }) => Response.json(orRefuse(await catalogOf(c.env).setPaused(name, action === "pause"))),
  });
}
