// How a failure becomes an answer. Routes throw, and the app calls `failureResponse` on whatever comes.
import { type Problem, problem, problemResponse } from "../durable/rpc/problem.ts";
import { Refusal } from "../durable/rpc/refusal.ts";
import { SqlError } from "../engine/core/errors.ts";

/** `routeId` names the route for the log. It must not be the URL, which can hold a token. */
export function failureResponse(error: unknown, routeId: string): Response {
  const known = expectedProblem(error);
  if (known) return problemResponse(known);
  console.error(`${routeId} failed:`, error);
  return problemResponse(problem(500, "internal_error", "Tidemark has a fault here. The Worker's log has the cause."));
}

function expectedProblem(error: unknown): Problem | null {
  if (error instanceof Refusal) return error.problem;
  if (error instanceof SqlError) return problem(400, error.code, error.message, error.at);
  if (!(error instanceof Error)) return null;
  // The runtime sets these flags on the errors of calls to objects.
  if ("overloaded" in error && error.overloaded) {
    const detail = "The object behind this request has too much to do. Send fewer, larger requests, and retry later.";
    return problem(429, "overloaded", detail, { retryAfter: 5 });
  }
  if (("retryable" in error && error.retryable) || ("durableObjectReset" in error && error.durableObjectReset)) {
    const detail =
      "The object behind this request restarted or could not be reached. The request may or may not have taken " +
      "effect. Retry it; for events, under the same Idempotency-Key.";
    return problem(503, "unavailable", detail);
  }
  return null;
}
