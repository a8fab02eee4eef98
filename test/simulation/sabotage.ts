import type { Defects } from "./world.ts";

/** Each breaks something that a check relies on, to show that the check can fail. */
export interface Sabotage extends Defects {
  readonly noIdempotencyKeys?: boolean;
  /** The look-up join is created before its right side has any rows. */
  readonly lateBuildSide?: boolean;
  readonly noIdleTimeout?: boolean;
  /** One of two writers is dropped halfway. */
  readonly droppedWriter?: boolean;
  /** The platform allows far fewer calls in a chain than it says. */
  readonly shallowCalls?: boolean;
  /** What should be one request is sent as two. */
  readonly splitRequests?: boolean;
  /** The objects are told that no step needs cutting. */
  readonly uncutSteps?: boolean;
  /** The objects are told that they have far more memory than they do. */
  readonly oversizedCaches?: boolean;
  /** The poisoned query does no harm, so nothing makes it fail. */
  readonly weakPoison?: boolean;
  /** Nobody calls an object whose alarm was lost. */
  readonly noWaking?: boolean;
}
