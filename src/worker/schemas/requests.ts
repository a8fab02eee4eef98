// The JSON bodies that routes take. The SQL, types and options in them are checked by the Durable Objects.
import { z } from "@hono/zod-openapi";
import { parseDuration } from "../../engine/core/duration.ts";
import { LIMITS } from "../../engine/core/limits.ts";
import { only } from "../validation.ts";

const name = z.string().min(1, "expected a name");
const DURATION = "expected a duration such as `5 s`, `2 h` or `30 d`";
const duration = z.string(DURATION).refine((text) => parseDuration(text) !== undefined, DURATION);

const options = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()], "expected a string").transform(String))
  .describe("As in a WITH clause.");

export const SqlBody = only({
  sql: z.string(),
  params: z.array(z.unknown()).optional().describe("A value for each `?`. Numbers keep their exact digits."),
}).openapi("SqlRequest");

const Column = only({
  name,
  type: z.string().optional().describe("A SQL type, such as `DECIMAL(10, 2) NOT NULL`."),
  as: z.string().optional().describe("The expression of a computed column, in place of `type`."),
}).transform((column, context) => {
  if (column.type !== undefined && column.as === undefined) return { name: column.name, type: column.type };
  if (column.as !== undefined && column.type === undefined) return { name: column.name, as: column.as };
  context.issues.push({ code: "custom", input: column, message: "expected either `type` or `as`" });
  return z.NEVER;
});

export const TableBody = only({
  name,
  columns: z.array(Column).min(1, "expected at least one column"),
  primaryKey: z.array(name).min(1, "expected at least one column name").optional(),
  watermark: only({ column: name, delay: duration.optional() }).optional(),
  options: options.optional(),
}).openapi("TableRequest");

export const QueryBody = only({ name, sql: z.string(), options: options.optional() }).openapi("QueryRequest");

export const WatermarkBody = only({
  to: z.union([z.string(), z.number()], "expected a timestamp, as text or as a number since the epoch"),
}).openapi("WatermarkRequest");

const scope = z
  .string()
  .max(300, "expected at most 300 characters")
  .regex(/^(ingest|read):./, "expected `ingest:<table>` or `read:<table or query>`")
  .refine((text) => !text.endsWith(":*"), "there are no wildcards, so give a scope for each name");

export const TokenBody = only({
  scopes: z.array(scope).min(1, "expected at least one scope").max(LIMITS.tokenScopes),
  expiresIn: duration
    .transform((text) => parseDuration(text) ?? 0)
    .refine((millis) => millis >= 1000, "expected at least `1 s` (a number with no unit is milliseconds)")
    .refine((millis) => millis <= 36_500 * 86_400_000, "expected at most 100 years; leave it out for no expiry")
    .optional()
    .describe("Such as `30 d`. Without it, the token lasts until it is revoked."),
}).openapi("TokenRequest");
