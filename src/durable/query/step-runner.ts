// Runs a query's steps. A step feeds record batches of one input to the operators, or only fires their timers, and is
// one commit: operator state, output and the input's offset become durable together, or none does.

import { Segment } from "../../engine/core/segment/segment.ts";
import type { Work } from "../../engine/core/work.ts";
import { Dataflow } from "../../engine/dataflow.ts";
import type { QueryPlan } from "../../engine/plan/physical.ts";
import { admit } from "../exchange/input-gate.ts";
import type { Platform } from "../platform/platform.ts";
import type { Relation } from "../relation/relation.ts";
import { errorRecord, lateRecord } from "../relation/side-output.ts";
import type { Push, RecordBatch } from "../rpc/delivery.ts";
import { hasReached } from "../rpc/offset.ts";
import type { StoredDocument } from "../storage/documents.ts";
import type { Store } from "../storage/store.ts";
import type { Committer } from "../task/committer.ts";
import type { StepFailures } from "./failures.ts";
import type { InputProgress, QueryProgress } from "./progress.ts";
import { initialProgress, progressDocument } from "./progress.ts";

export interface StepRunnerParts {
  readonly platform: Platform;
  readonly store: Store;
  readonly relation: Relation;
  readonly committer: Committer;
  readonly failures: StepFailures;
}

export interface StepInput {
  readonly input: number;
  readonly batches: readonly RecordBatch[];
  /** Where the input stands after these batches. */
  readonly progress: InputProgress;
}

export class StepRunner {
  readonly #plan: QueryPlan;
  readonly #parts: StepRunnerParts;
  readonly #progress: StoredDocument<QueryProgress>;
  #dataflow: Dataflow | null = null;
  /** The time of the step that is running. */
  #now = 0;

  constructor(plan: QueryPlan, parts: StepRunnerParts) {
    this.#plan = plan;
    this.#parts = parts;
    this.#progress = progressDocument(parts.store);
  }

  get progress(): QueryProgress {
    return this.#progress.get() ?? initialProgress(this.#plan);
  }

  /** The operators, which are built when first needed. Throws for a plan that this release cannot run. */
  get dataflow(): Dataflow {
    this.#dataflow ??= this.#buildDataflow();
    return this.#dataflow;
  }

  /** What is new in a push. Null if it needs no step. */
  admit(input: number, push: Push): StepInput | null {
    const before = this.progress.inputs[input];
    const { batches, offset } = admit(push, before.offset);
    const backfillEnd = before.backfillEnd ?? push.logEnd;
    const isNew = batches.length > 0 || before.offset === null || backfillEnd !== before.backfillEnd;
    // If all that the sender has is committed, a failure has lost its cause, and an empty step ends it.
    const hasAll = push.logEnd !== null && hasReached(offset, push.logEnd);
    const endsFailure = hasAll && this.#parts.failures.of(input) !== undefined;
    return isNew || endsFailure ? { input, batches, progress: { offset, backfillEnd } } : null;
  }

  /** Call it after a step has been rolled back. */
  reset(): void {
    this.#dataflow = null;
  }

  /** Run it in a commit. With no input it only fires the timers, as any step does first. */
  *step(fed: StepInput | null): Work {
    const { platform, store, failures } = this.#parts;
    const { dataflow } = this;
    let { inputs, rowsIn } = this.progress;
    this.#now = platform.clock.now();
    yield* dataflow.begin(this.#now);
    if (fed !== null) {
      for (const batch of fed.batches) {
        const segment = new Segment(batch.segment);
        store.meter.spendChars(batch.segment.length);
        rowsIn += segment.length;
        yield* dataflow.feed(fed.input, segment);
      }
      inputs = inputs.with(fed.input, fed.progress);
    }
    yield* dataflow.finish();
    this.#progress.set({ inputs, rowsIn, wakeUp: dataflow.nextWakeUp() });
    failures.clear(fed?.input ?? "clock");
  }

  #buildDataflow(): Dataflow {
    const { platform, store, relation } = this.#parts;
    return new Dataflow(this.#plan, store.state, {
      meter: store.meter,
      random: platform.random,
      emit: (changes) => relation.append(changes, this.#now),
      late: ({ json, watermark }) => relation.late.add(lateRecord(json, watermark)),
      error: ({ message, json }) => relation.errors.add(errorRecord(message, { json }, this.#now)),
    });
  }
}
