// Runs a query's steps. A step feeds record batches of one input to the operators, or only fires their timers, and is
// one commit: operator state, output and the input's offset become durable together, or none does.

import { StepError } from "../../engine/core/errors.ts";
import { Segment } from "../../engine/core/segment/segment.ts";
import { runToEnd } from "../../engine/core/work.ts";
import { Dataflow } from "../../engine/dataflow.ts";
import type { QueryPlan } from "../../engine/plan/physical.ts";
import { admit } from "../exchange/input-gate.ts";
import type { Platform } from "../platform/platform.ts";
import type { Relation } from "../relation/relation.ts";
import { errorRecord, lateRecord } from "../relation/side-output.ts";
import type { Push, RecordBatch } from "../rpc/delivery.ts";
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

interface StepInput {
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

  /** Processes what is new in a push, in one step if it can. */
  consume(input: number, push: Push): void {
    const before = this.progress.inputs[input];
    const { batches, offset } = admit(push, before.offset);
    const backfillEnd = before.backfillEnd ?? push.logEnd;
    const isNew = batches.length > 0 || before.offset === null || backfillEnd !== before.backfillEnd;
    if (isNew) this.#stepOrSplit({ input, batches, progress: { offset, backfillEnd } });
  }

  /** A step with no input. Timers that are due also fire at the start of any other step. */
  fireTimers(): void {
    this.#step(null);
  }

  /** A step that is too large is run again as two. */
  #stepOrSplit(whole: StepInput): void {
    const { batches } = whole;
    try {
      this.#step(whole);
    } catch (error) {
      if (!(error instanceof StepError) || batches.length < 2) throw error;
      const cut = splitPoint(batches);
      const progress = { ...whole.progress, offset: batches[cut - 1].to };
      this.#stepOrSplit({ ...whole, batches: batches.slice(0, cut), progress });
      this.#stepOrSplit({ ...whole, batches: batches.slice(cut) });
    }
  }

  #step(fed: StepInput | null): void {
    try {
      this.#parts.committer.commit(() => this.#run(fed));
    } catch (error) {
      // Storage has rolled back, but what the operators hold in memory has not.
      this.#dataflow = null;
      throw error;
    }
  }

  #run(fed: StepInput | null): void {
    const { platform, failures } = this.#parts;
    const { dataflow } = this;
    let { inputs, rowsIn } = this.progress;
    this.#now = platform.clock.now();
    runToEnd(dataflow.begin(this.#now));
    if (fed !== null) {
      for (const batch of fed.batches) {
        const segment = new Segment(batch.segment);
        rowsIn += segment.length;
        runToEnd(dataflow.feed(fed.input, segment));
      }
      inputs = inputs.with(fed.input, fed.progress);
    }
    runToEnd(dataflow.finish());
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

/**
 * How many batches go in the first half. The sender's commits stay whole if they can, but splitting one beats failing.
 */
function splitPoint(batches: readonly RecordBatch[]): number {
  const commitEnds = [...batches.keys()].filter((i) => i < batches.length - 1 && !batches[i].to.midCommit);
  const lastOfFirstHalf = commitEnds.at(Math.floor(commitEnds.length / 2)) ?? Math.floor((batches.length - 1) / 2);
  return lastOfFirstHalf + 1;
}
