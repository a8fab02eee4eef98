// Checks a query string or a JSON body against its schema, and says what is wrong in a user's terms.
import { z } from "@hono/zod-openapi";
import { refusal } from "../durable/rpc/refusal.ts";
import { suggest } from "../engine/core/names.ts";

/** An object schema that refuses an unknown key, naming the nearest known one. */
export function only<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape);
  const hint = (key: string): string =>
    suggest(key, known) || (known.length > 0 ? ` Known here: ${known.join(", ")}.` : " None is taken here.");
  return z.strictObject(shape, {
    error: (issue) => (issue.code === "unrecognized_keys" ? hint(issue.keys[0]) : undefined),
  });
}

export function validate<T>(schema: z.ZodType<T>, value: unknown, noun: "field" | "query parameter"): T {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  // A misspelt key also leaves a required one missing. The misspelling is the cause.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  throw refusal(400, "invalid_request", explain(issue, noun));
}

function explain(issue: z.core.$ZodIssue, noun: string): string {
  const quote = (path: readonly PropertyKey[]): string => `\`${path.join(".").slice(0, 200)}\``;
  if (issue.code === "unrecognized_keys") {
    return `Unknown ${noun} ${quote([...issue.path, issue.keys[0]])}.${issue.message}`;
  }
  if (issue.path.length === 0) return "The body must be a JSON object.";
  if (issue.input === undefined) return `The ${noun} ${quote(issue.path)} is missing.`;
  return `The ${noun} ${quote(issue.path)} is not valid: ${issue.message.replace(/^Invalid \w+: /, "")}.`;
}

/** Query parameters whose names the caller picks, such as `filter[origin]`, so that no schema can list them. */
export type Family = readonly (readonly [name: string, value: string])[];

export interface Parameters<Query> {
  readonly query: Query;
  readonly family: Family;
}

/** A parameter that matches `familyPattern` skips the schema. It goes into `family`, under the name captured. */
export function parseQuery<Query>(
  search: URLSearchParams,
  schema: z.ZodType<Query>,
  familyPattern: RegExp | undefined,
): Parameters<Query> {
  const seen = new Set<string>();
  const named: [string, string][] = [];
  const family: [string, string][] = [];
  for (const [key, value] of search) {
    if (seen.has(key)) {
      throw refusal(
        400,
        "invalid_request",
        `The query parameter \`${key.slice(0, 200)}\` is given twice. Give it once.`,
      );
    }
    seen.add(key);
    const member = familyPattern?.exec(key);
    if (member) family.push([member[1], value]);
    else if (key !== "token") named.push([key, value]);
  }
  return { query: validate(schema, Object.fromEntries(named), "query parameter"), family };
}
