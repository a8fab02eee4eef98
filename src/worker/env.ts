import type { Context as HonoContext } from "hono";
import type { Bindings } from "./stubs.ts";

export interface Env extends Bindings {
  readonly ADMIN_TOKEN?: string;
}

export type RequestContext = HonoContext<{ Bindings: Env }>;

/** Empty when there is none. Trimmed, since a header cannot end in the newline that `echo` puts on a secret. */
export function adminToken(env: Env): string {
  return String(env.ADMIN_TOKEN ?? "").trim();
}
