// What Cloudflare's own errors mean to a user. The Worker and the objects both meet them when they call an object, and
// an object meets a spent quota in its own storage too.
import { type Problem, problem } from "./problem.ts";

const SPENT_QUOTA = /Exceeded allowed ([a-z ]+) in Durable Objects free tier/;
const MAY_HAVE_RUN = "The request may or may not have taken effect.";
const SAME_KEY = "Send events again under the same Idempotency-Key.";

/**
 * Null for an error that is not the platform's. A limit shows only in the message, and its error may be flagged
 * `overloaded` as well, so the messages are tested before the flags.
 */
export function platformProblem(error: unknown): Problem | null {
  if (!(error instanceof Error)) return null;
  const quota = SPENT_QUOTA.exec(error.message)?.[1];
  if (quota !== undefined) {
    const detail =
      `The account has spent the free plan's allowance (${quota}). Cloudflare renews it at 00:00 UTC, and the Workers ` +
      `Paid plan lifts it. ${MAY_HAVE_RUN} ${SAME_KEY}`;
    // Not the time until midnight, since a change of plan can end it sooner.
    return problem(429, "quota_exceeded", detail, { retryAfter: 300 });
  }
  if (error.message.includes("exceeded its CPU time limit")) return resetProblem("cpu_limit", "CPU time");
  if (error.message.includes("exceeded its memory limit")) return resetProblem("memory_limit", "memory");
  if (Reflect.get(error, "overloaded")) {
    const detail = "The object behind this request has too much to do. Send fewer, larger requests, and retry later.";
    return problem(429, "overloaded", detail, { retryAfter: 5 });
  }
  if (Reflect.get(error, "retryable") || Reflect.get(error, "durableObjectReset")) {
    const detail = `The object behind this request restarted or could not be reached. ${MAY_HAVE_RUN} Retry it. ${SAME_KEY}`;
    return problem(503, "unavailable", detail);
  }
  return null;
}

/** The least milliseconds to wait before a call that failed with this error is made again. */
export function retryDelay(error: unknown): number {
  return 1000 * (platformProblem(error)?.retryAfter ?? 0);
}

function resetProblem(code: string, resource: string): Problem {
  const detail =
    `Cloudflare reset an object that this request needs, for using too much ${resource}. ${MAY_HAVE_RUN} ` +
    `Other work may have been the cause, so retry once. If it happens again, split the request. ${SAME_KEY}`;
  return problem(503, code, detail, { retryAfter: 10 });
}
