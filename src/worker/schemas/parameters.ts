// Query parameters that several routes share.
import { z } from "@hono/zod-openapi";
import { LIMITS } from "../../engine/core/limits.ts";
import { only } from "../validation.ts";

export const NO_PARAMETERS = only({});

export function flag(description: string): z.ZodType<boolean> {
  return z.stringbool({ error: "expected true or false" }).default(false).openapi({ type: "boolean", description });
}

export const numbers = z
  .enum(["number", "string"])
  .default("number")
  .describe("`string` quotes BIGINT and DECIMAL, for readers whose numbers would lose digits.");

export const limit = z.coerce
  .number({ error: `expected a whole number from 1 to ${LIMITS.pageRows}` })
  .int()
  .min(1)
  .max(LIMITS.pageRows)
  .default(1000)
  .describe("The most items in one answer.");
