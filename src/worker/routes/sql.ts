import { z } from "@hono/zod-openapi";
import { orRefuse } from "../../durable/rpc/refusal.ts";
import { Digits } from "../../engine/formats/values/digits.ts";
import { bindParameters } from "../../engine/sql/parameters.ts";
import { parseJson, type Reviver, readText } from "../body.ts";
import { idempotencyKeyOf } from "../idempotency.ts";
import { json, route } from "../route.ts";
import { SqlResults } from "../schemas/answers.ts";
import { numbers } from "../schemas/parameters.ts";
import { SqlBody } from "../schemas/requests.ts";
import { catalogOf } from "../stubs.ts";
import { only } from "../validation.ts";

const keepDigits: Reviver = (_key, value, context) =>
  typeof value === "number" && context?.source ? new Digits(context.source).toJSON() : value;

export const sqlRoute = route({
  id: "runSql",
  method: "post",
  path: "/v1/sql",
  access: "admin",
  summary: "Run one or more statements",
  query: only({ numbers }),
  headers: { "Idempotency-Key": "In a repeat within 24 hours, INSERT INTO ... VALUES adds nothing to a table." },
  body: { "text/plain": z.string(), ...json(SqlBody) },
  answers: { 200: { description: "A result for each statement", content: json(SqlResults) } },
  async handle({ c, query }) {
    const script = scriptOf(await readText(c.req.raw));
    const key = idempotencyKeyOf(c.req.raw.headers);
    const isWaiting = async (): Promise<boolean> => !c.req.raw.signal.aborted;
    const results = orRefuse(await catalogOf(c.env).execute(script, query.numbers === "string", key, isWaiting));
    return new Response(results, { headers: { "Content-Type": "application/json" } });
  },
});

/** The body is SQL text, or JSON with `sql` and `params`. No statement starts with a brace, which tells them apart. */
function scriptOf(body: string): string {
  if (!body.trimStart().startsWith("{")) return body;
  const { sql, params } = parseJson(body, SqlBody, keepDigits);
  return params === undefined ? sql : bindParameters(sql, params);
}
