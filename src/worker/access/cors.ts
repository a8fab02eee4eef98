// Any origin may call with a token. No cookie is ever read, so a foreign page can do only what its token allows.
import { adminToken, type RequestContext } from "../env.ts";
import { requireLocal } from "./local.ts";

/** A preflight carries no token, so it is answered for anyone. Without ADMIN_TOKEN, the localhost rule applies. */
export function preflight(c: RequestContext, methods: readonly string[], isOpen: boolean): Response {
  if (!isOpen && adminToken(c.env) === "") requireLocal(c.req.raw);
  return new Response(null, {
    status: 204,
    headers: {
      "Access-Control-Allow-Origin": "*",
      "Access-Control-Allow-Methods": methods.join(", "),
      // The wildcard does not cover Authorization.
      "Access-Control-Allow-Headers":
        "Authorization, Content-Type, Content-Encoding, Idempotency-Key, Last-Event-ID, *",
      "Access-Control-Max-Age": "7200",
    },
  });
}

/** Adds the CORS headers, even when the token is refused, so that a page can tell that from a lost connection. */
export function allowCrossOrigin(c: RequestContext, search: URLSearchParams, isOpen: boolean, answer: Headers): void {
  const { headers } = c.req.raw;
  if (!headers.has("Origin")) return;
  const carriesToken = adminToken(c.env) !== "" && (headers.has("Authorization") || search.has("token"));
  if (!isOpen && !carriesToken) return;
  answer.set("Access-Control-Allow-Origin", "*");
  answer.set("Access-Control-Expose-Headers", "*");
}
