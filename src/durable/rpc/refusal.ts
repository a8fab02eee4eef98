// An expected failure is thrown as a `Refusal`. Where a call leaves an object it becomes a `Problem`, and the Worker
// makes that the HTTP answer. The engine's errors get their HTTP statuses here.

import { SqlError, StepError } from "../../engine/core/errors.ts";
import { LIMITS } from "../../engine/core/limits.ts";
import type { BodyErrorCode } from "../../engine/formats/failures.ts";
import { BodyError } from "../../engine/formats/failures.ts";
import { StorageFull } from "../platform/sql.ts";
import { platformProblem } from "./platform-failure.ts";
import { isProblem, type Outcome, type Problem, problem } from "./problem.ts";

export class Refusal extends Error {
  readonly problem: Problem;

  constructor(reason: Problem) {
    super(reason.detail);
    this.problem = reason;
  }
}

export function refusal(status: number, code: string, detail: string, more?: Partial<Problem>): Refusal {
  return new Refusal(problem(status, code, detail, more));
}

/** For a call that finds no task in its object, or whose task is dropped while the call runs. */
export function noSuchRelation(): Refusal {
  return refusal(404, "not_found", "There is no table or query of that name, or it has just been dropped.");
}

export function bodyTimeout(): Refusal {
  const detail = `No part of the body came for ${LIMITS.bodySilenceSeconds} s. Send the request again.`;
  return refusal(408, "body_timeout", detail);
}

export function incompleteBody(): Refusal {
  return refusal(400, "incomplete_body", "The connection closed before the body ended. Send the request again.");
}

export function orRefuse<T>(outcome: Outcome<T>): T {
  if (isProblem(outcome)) throw new Refusal(outcome);
  return outcome;
}

const BODY_STATUSES: Readonly<Record<BodyErrorCode, number>> = {
  empty_body: 400,
  invalid_encoding: 400,
  invalid_json: 400,
  row_too_large: 413,
  unsupported_encoding: 415,
  unsupported_format: 415,
  invalid_csv: 422,
};

/** Throws the error again if it is no expected failure. */
export function problemOf(error: unknown): Problem {
  if (error instanceof Refusal) return error.problem;
  if (error instanceof SqlError) return problem(400, error.code, error.message, error.at);
  if (error instanceof BodyError) return problem(BODY_STATUSES[error.code], error.code, error.message);
  if (error instanceof StepError) return problem(413, "step_too_large", error.message);
  if (error instanceof StorageFull) return problem(507, "storage_full", error.message);
  const platform = platformProblem(error);
  if (platform !== null) return platform;
  throw error;
}

export async function outcomeOf<T>(work: () => T | Promise<T>): Promise<Outcome<T>> {
  try {
    return await work();
  } catch (error) {
    return problemOf(error);
  }
}

export function messageOf(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).slice(0, 2000);
}
