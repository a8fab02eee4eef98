// A continuous query. It takes pushes, and commits each input's offset in the step that processes its rows.

import { StepError } from "../../engine/core/errors.ts";
import { NO_WATERMARK, Segment } from "../../engine/core/segment/segment.ts";
import { queryOptions } from "../../engine/plan/options.ts";
import { outputSchema } from "../../engine/plan/physical.ts";
import { decodePlan } from "../../engine/plan/stored.ts";
import { Turns } from "../exchange/input-selection.ts";
import { backOff } from "../platform/clock.ts";
import { type Ack, hasReached, newParts, type Offset, type Part, type Push } from "../rpc/delivery.ts";
import type { Command, QueryReport, QuerySpec } from "../rpc/peers.ts";
import { messageOf } from "../rpc/refusal.ts";
import type { QueryStatus } from "../rpc/worker-calls.ts";
import { SinkReceiver } from "../sinks/receiver.ts";
import { Feed } from "../task/committer.ts";
import type { Home, Resident } from "../task/lifecycle.ts";
import { Stepper } from "./step-runner.ts";

interface InputProgress {
  readonly offset: Offset | null;
  /** Where the input's log ended when it was first heard from. The backfill ends there. */
  readonly goal: number | null;
}

interface Progress {
  readonly inputs: readonly InputProgress[];
  readonly rowsIn: number;
  /** When the next clock timer is due. */
  readonly wakeUp: number | null;
}

/** What a step was for: an input's number, or the clock. */
type Cause = number | "clock";

interface Failure {
  readonly cause: Cause;
  readonly error: string;
  readonly count: number;
  /** Only the clock's steps are retried from here. An input's are retried by its sender. */
  readonly retryAt: number;
}

/** A description waits this long for rows that are on their way to the target, so that no lag means they are there. */
const TARGET_PATIENCE_MS = 500;

export class Query implements Resident {
  readonly feed: Feed;
  readonly #spec: QuerySpec;
  readonly #stepper: Stepper;
  readonly #turns: Turns | null;
  /** Also held here, since the failure may be that nothing can be written. */
  #failures: readonly Failure[];

  constructor(home: Home, spec: QuerySpec) {
    const plan = decodePlan(spec.plan, spec.target?.upsertKey ?? null);
    const schema = outputSchema(plan);
    this.#spec = spec;
    this.feed = new Feed(home, {
      schema,
      retention: queryOptions(spec.options).retention,
      keepsAll: schema.changelogMode === "append",
      // Which rows are late, and which version a time finds, depends on the order of changes and watermarks.
      history: schema.watermarkType !== null,
      isLoaded: () => this.#isLoaded,
      nextTick: () => this.#nextTick,
    });
    if (spec.target?.sink) this.feed.sink = new SinkReceiver(this.feed, home.platform, spec.target.sink);
    this.#stepper = new Stepper(this.feed, plan, home.platform.random);
    this.#failures = home.store.get("failures") ?? [];
    const contenders = plan.inputs.map(({ buildSide, watermarkType }, i) => ({
      buildSide,
      isLoaded: () => this.feed.closed || isLoaded(this.#progress.inputs[i]),
      watermark: () => (watermarkType && !this.feed.closed ? this.#stepper.dataflow.inputWatermark(i) : null),
    }));
    this.#turns = contenders.length > 1 ? new Turns(this.feed.clock, contenders) : null;
    this.#announce();
  }

  start(): void {
    if (this.#spec.target) this.feed.subscribe(this.#spec.target.address);
    // The first step of any other query comes with its first push.
    if (this.#spec.inputs.length === 0) this.#attempt("clock", () => this.#step(null));
  }

  obey(command: Command): void {
    if (command.kind !== "setPaused") return;
    const { store, outbox } = this.feed;
    if (!command.paused) {
      this.#turns?.expectAll();
      // A failed query stays so until a step succeeds, but tries again at once.
      this.#failures = this.#failures.map((failure) => ({ ...failure, count: 0, retryAt: 0 }));
      if (this.#spec.target) outbox.link(this.#spec.target.address.id)?.wake();
    }
    this.feed.commit(() => {
      store.set("paused", command.paused);
      store.set("failures", this.#failures);
    });
    this.#announce();
  }

  async receive(push: Push): Promise<Ack> {
    const input = this.#spec.inputs.findIndex(({ id }) => id === push.sender);
    if (input < 0) return { status: "gone" };
    const mustWait = this.#turns !== null && push.parts.length > 0 && !this.#isPaused;
    const mayGo = !mustWait || (await this.#turns.take(input, push.rows));
    if (this.feed.closed) return { status: "gone" };
    const failure = mayGo && !this.#isPaused ? this.#attempt(input, () => this.#take(input, push)) : null;
    const { offset } = this.#progress.inputs[input];
    this.#turns?.done(input, failure === null && (push.more || push.head === null));
    if (this.#isPaused) return { status: "paused", offset };
    if (failure) return { status: "failed", offset, error: failure.error, retryAt: failure.retryAt };
    return { status: "running", offset, leaf: this.feed.outbox.links.every(({ state }) => state.to.kind === "sink") };
  }

  tick(): void {
    if (this.#nextTick <= this.feed.clock.now()) this.#attempt("clock", () => this.#step(null));
  }

  async report(): Promise<QueryReport> {
    const { feed } = this;
    const { relation, store } = feed;
    const { inputs, rowsIn } = this.#progress;
    const report = {
      status: this.#status,
      error: this.#failures[0]?.error ?? null,
      ...this.#eventTime(inputs),
      metrics: {
        rowsIn,
        rowsOut: relation.log.rows,
        lateRows: relation.late.count,
        errors: relation.errors.count,
        stateBytes: store.stateBytes,
        rowsWritten: store.rowsWritten,
      },
      ...feed.report(),
    };
    const link = this.#spec.target && feed.outbox.link(this.#spec.target.address.id);
    if (!link || link.state.failure) return report;
    // After a restart, this also learns what the target has.
    void link.pump();
    await link.delivered(report.head.position, feed.clock.now() + TARGET_PATIENCE_MS);
    return { ...report, links: feed.outbox.links.map(({ state }) => ({ ...state })) };
  }

  get #progress(): Progress {
    const stored = this.feed.store.get<Progress>("progress");
    return stored ?? { inputs: this.#spec.inputs.map(() => ({ offset: null, goal: null })), rowsIn: 0, wakeUp: null };
  }

  get #isPaused(): boolean {
    return this.feed.store.get<boolean>("paused") ?? false;
  }

  get #isLoaded(): boolean {
    return this.#progress.inputs.every(isLoaded);
  }

  get #status(): QueryStatus {
    if (this.#isPaused) return "paused";
    if (this.#failures.length > 0) return "failed";
    return this.#isLoaded ? "running" : "backfilling";
  }

  get #nextTick(): number {
    if (this.#isPaused) return Number.POSITIVE_INFINITY;
    const failure = this.#failures.find(({ cause }) => cause === "clock");
    return failure?.retryAt ?? this.#progress.wakeUp ?? Number.POSITIVE_INFINITY;
  }

  #eventTime(inputs: readonly InputProgress[]): Pick<QueryReport, "inputs" | "waitingFor"> {
    try {
      const { dataflow } = this.#stepper;
      const marked = inputs.map(({ offset }, i) => ({ offset, watermark: dataflow.inputWatermark(i) }));
      return { inputs: marked, waitingFor: dataflow.waitingFor() };
    } catch (error) {
      // A plan that cannot be opened, such as a later release's, must still be described.
      if (this.#failures.length === 0) this.#fail("clock", error);
      return { inputs: inputs.map(({ offset }) => ({ offset, watermark: NO_WATERMARK })), waitingFor: null };
    }
  }

  #take(input: number, push: Push): void {
    const before = this.#progress.inputs[input];
    const parts = newParts(push, before.offset);
    const goal = before.goal ?? push.head;
    if (parts.length === 0 && before.offset !== null && goal === before.goal) return;
    const feed = (some: readonly Part[]): void => {
      try {
        this.#step({ input, parts: some, progress: { offset: some.at(-1)?.to ?? before.offset ?? push.from, goal } });
      } catch (error) {
        if (!(error instanceof StepError) || some.length < 2) throw error;
        // Too much for one step. Commits stay whole if they can, but splitting one is better than failing.
        const ends = [...some.keys()].filter((i) => i < some.length - 1 && !some[i].to.split);
        const cut = 1 + (ends[ends.length >> 1] ?? (some.length - 1) >> 1);
        feed(some.slice(0, cut));
        feed(some.slice(cut));
      }
    };
    feed(parts);
  }

  #step(fed: { input: number; parts: readonly Part[]; progress: InputProgress } | null): void {
    let { inputs, rowsIn } = this.#progress;
    const { store } = this.feed;
    const failures = this.#failures.filter(({ cause }) => cause !== (fed?.input ?? "clock"));
    this.#stepper.step(
      fed !== null && fed.parts.length > 1,
      (dataflow) => {
        if (fed === null) return;
        for (const part of fed.parts) {
          const segment = new Segment(part.segment);
          rowsIn += segment.length;
          dataflow.feed(fed.input, segment);
        }
        inputs = inputs.with(fed.input, fed.progress);
      },
      (wakeUp) => {
        store.set("progress", { inputs, rowsIn, wakeUp } satisfies Progress);
        // In the same commit, or a restart could bring back a failure that nothing is left to retry.
        if (failures.length < this.#failures.length) store.set("failures", failures);
        this.#failures = failures;
      },
    );
  }

  /** Null when the work succeeds. */
  #attempt(cause: Cause, work: () => void): Failure | null {
    const before = this.#failures;
    try {
      work();
    } catch (error) {
      this.#failures = before;
      return this.#fail(cause, error);
    }
    this.#announce();
    return null;
  }

  #fail(cause: Cause, error: unknown): Failure {
    const count = (this.#failures.find((failure) => failure.cause === cause)?.count ?? 0) + 1;
    // A step that passed a limit took seconds to get there, and would most likely end the same way.
    const pause = backOff(error instanceof StepError ? Number.POSITIVE_INFINITY : count);
    const failure = { cause, error: messageOf(error), count, retryAt: this.feed.clock.now() + pause };
    this.#failures = [failure, ...this.#failures.filter((other) => other.cause !== cause)];
    try {
      this.feed.commit(() => this.feed.store.set("failures", this.#failures));
    } catch (error) {
      this.feed.warn("A query's status was not saved", error);
      this.feed.arm();
    }
    this.#announce();
    return failure;
  }

  #announce(): void {
    this.feed.relation.setStatus(this.#status, this.#failures[0]?.error ?? null);
  }
}

function isLoaded({ offset, goal }: InputProgress): boolean {
  return goal !== null && hasReached(offset, goal);
}
