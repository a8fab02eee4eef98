// What a request passes through: access, validation, the route's handler, and the headers that every answer has.
// Each route is one Hono handler with no middleware, which is Hono's fastest path.
import { Hono } from "hono";
import { problem, problemResponse } from "../durable/rpc/problem.ts";
import { suggest } from "../engine/core/names.ts";
import { authorize } from "./access/authorize.ts";
import { allowCrossOrigin, preflight } from "./access/cors.ts";
import { releaseBody } from "./buffered-body.ts";
import type { Env, RequestContext } from "./env.ts";
import { endsEventSource, reconnectResponse } from "./event-source.ts";
import { failureResponse } from "./failure.ts";
import type { Route } from "./route.ts";
import { ROUTES } from "./routes/index.ts";
import { parseQuery } from "./validation.ts";

export function createApp(): Hono<{ Bindings: Env }> {
  const app = new Hono<{ Bindings: Env }>();
  for (const route of ROUTES) app.on(route.method, route.path.replace(/\{\w+\}/, ":name"), (c) => serve(c, route));
  app.notFound((c) => {
    const methods = ROUTES.map(({ method }) => method.toUpperCase());
    const allowed = [...new Set(methods)].filter((method) => {
      const [handlers] = app.router.match(method, c.req.path);
      return handlers.length > 0;
    });
    return serve(c, allowed);
  });
  return app;
}

/** `target` is the route that matched, or failing that, the methods that the path does have. */
async function serve(c: RequestContext, target: Route | string[]): Promise<Response> {
  const search = searchOf(c.req.url);
  const isOpen = Array.isArray(target) ? !c.req.path.startsWith("/v1") : target.access === "open";
  let response: Response;
  try {
    response = Array.isArray(target) ? await unrouted(c, target, search, isOpen) : await run(c, target, search);
  } catch (error) {
    response = failureResponse(error, Array.isArray(target) ? "routing" : target.id);
  }
  if (endsEventSource(c.req.raw, response)) response = await reconnectResponse(response);
  // Hono drops the body of a HEAD answer unread, which would leave a subscription open.
  if (c.req.method === "HEAD") await response.body?.cancel();
  const isImmutable = response.headers.get("Cache-Control")?.endsWith("immutable");
  if (c.req.method !== "POST" && !isImmutable) response.headers.set("Cache-Control", "no-store, no-transform");
  response.headers.set("X-Content-Type-Options", "nosniff");
  allowCrossOrigin(c, search, isOpen, response.headers);
  return response;
}

async function run(c: RequestContext, route: Route, search: URLSearchParams): Promise<Response> {
  const name = c.req.param("name") ?? "";
  const caller = await authorize(c, search, route.access, name);
  const { query, family } = parseQuery(search, route.query, route.family?.pattern);
  try {
    return await route.handle({ c, caller, name, query, family });
  } finally {
    releaseBody(c.req.raw);
  }
}

async function unrouted(
  c: RequestContext,
  methods: string[],
  search: URLSearchParams,
  isOpen: boolean,
): Promise<Response> {
  if (c.req.method === "OPTIONS" && methods.length > 0) return preflight(c, methods, isOpen);
  await authorize(c, search, isOpen ? "open" : "admin", "");
  if (methods.length === 0) {
    // The caller's own name goes into the candidates, as in /v1/tables/<name>, so that a suggestion can be used as is.
    const name = c.req.path.split("/")[3];
    const paths = ROUTES.map(({ path }) => path.replace(/\{\w+\}/, (placeholder) => name || placeholder));
    const detail = `There is no such route.${suggest(c.req.path, paths)} /openapi.json lists them all.`;
    return problemResponse(problem(404, "no_such_route", detail));
  }
  const allow = methods.flatMap((method) => (method === "GET" ? [method, "HEAD"] : method)).join(", ");
  const response = problemResponse(
    problem(405, "method_not_allowed", `This path takes ${allow}, not ${c.req.method}.`),
  );
  response.headers.set("Allow", allow);
  return response;
}

function searchOf(url: string): URLSearchParams {
  const start = url.indexOf("?");
  return new URLSearchParams(start < 0 ? "" : url.slice(start + 1));
}
