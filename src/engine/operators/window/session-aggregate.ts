// Aggregates by SESSION. It stores each open session's accumulators under its key and start. Each row brings the span
// from its time to one gap later, and sessions that it touches are merged. A session is emitted and freed when the
// watermark passes its end, or with early firing, emitted at every change. A retraction does not split one.

import { integerKey } from "../../core/key.ts";
import type { Row } from "../../core/types/value.ts";
import type { Work } from "../../core/work.ts";
import type { OperationOf } from "../../plan/physical.ts";
import { type OperatorContext, OWN_OUTPUT } from "../../runtime/context.ts";
import type { Operator, OperatorWork } from "../../runtime/operator.ts";
import type { RowBatch } from "../../runtime/row-batch.ts";
import { NO_ORIGIN } from "../../runtime/row-batch.ts";
import { timeAt, valuesAt } from "../../runtime/rows.ts";
import { type Accumulators, AGGREGATE_STATE, AggregateHandler, ROW_COUNT } from "../aggregate/aggregate-handler.ts";
import { type Session, Sessions, sessionsState } from "./sessions.ts";
import { WindowKeys } from "./window-keys.ts";

/** `owner` names its side state. It is an arrival number, since the start of a session can move. */
type SessionContent = [keyValues: Row, owner: string, accumulators: Accumulators];

const STATE = { sessions: sessionsState<SessionContent>(), aggregates: AGGREGATE_STATE };

export class SessionAggregate implements Operator {
  readonly timers: Operator["timers"];
  readonly #op: OperationOf<"sessionAggregate">;
  readonly #context: OperatorContext;
  readonly #keys: WindowKeys;
  readonly #aggregates: AggregateHandler;
  readonly #sessions: Sessions<SessionContent>;

  constructor(op: OperationOf<"sessionAggregate">, context: OperatorContext) {
    context.declareState(STATE);
    this.#op = op;
    this.#context = context;
    this.#keys = new WindowKeys(op, op.bounds, context);
    this.#aggregates = new AggregateHandler(op.calls, context, {
      retracts: !context.inputs[0].appendOnly,
      merges: true,
    });
    this.#sessions = new Sessions(context, STATE.sessions, this.#keys.time);
    this.timers = this.#sessions.timers;
  }

  *push({ rows, weights, origins }: RowBatch): Work {
    const aggregates = this.#aggregates;
    const { bounds, early } = this.#op;
    for (let i = 0; i < rows.length; i++) {
      if (this.#context.shouldYield()) yield;
      const row = rows[i];
      const start = timeAt(row, bounds.start);
      const end = timeAt(row, bounds.end);
      const key = this.#keys.encode(row);
      const touched = this.#sessions.touching(key, start, end, weights[i]);
      if (touched === null) {
        this.#context.reportLate(row, origins[i], 0);
        continue;
      }
      if (early) for (const session of touched) yield* this.#emit(session, -1);
      let content: SessionContent;
      if (touched.length === 0) content = this.#newContent(row);
      else if (touched.length === 1) content = contentOf(touched[0]);
      else content = yield* this.#mergeContents(touched);
      const [, owner, accumulators] = content;
      if (accumulators[ROW_COUNT] + weights[i] >= 0) {
        if (aggregates.isHeavy(weights[i])) yield* aggregates.addHeavy(accumulators, row, weights[i], owner);
        else aggregates.add(accumulators, row, weights[i], owner);
      }
      const merged = this.#sessions.merge(key, touched, start, end, content);
      if (early) yield* this.#emit(merged, 1);
    }
  }

  advance(watermark: number): OperatorWork {
    if (this.#sessions.timers.next > watermark) return;
    return this.#sessions.close(watermark, (_, session) => this.#close(session));
  }

  *#close(session: Session<SessionContent>): Work {
    if (!this.#op.early) yield* this.#emit(session, 1);
    const [, owner] = contentOf(session);
    if (this.#aggregates.hasSideState) yield* this.#aggregates.clear(owner);
  }

  #newContent(row: Row): SessionContent {
    const owner = integerKey(this.#context.nextSequence());
    return [valuesAt(row, this.#op.keys), owner, this.#aggregates.create()];
  }

  /** The content of the session that two become. */
  *#mergeContents(touched: readonly Session<SessionContent>[]): Work<SessionContent> {
    // Merging copies side state, so the smaller session goes into the larger.
    const [small, large] = touched.map(contentOf).sort((a, b) => rowCountOf(a) - rowCountOf(b));
    const [, smallOwner, smallAccumulators] = small;
    const [, largeOwner, largeAccumulators] = large;
    yield* this.#aggregates.merge(largeAccumulators, smallAccumulators, largeOwner, smallOwner);
    yield* this.#aggregates.clear(smallOwner);
    return large;
  }

  *#emit([start, end, content]: Session<SessionContent>, weight: number): Work {
    const aggregates = this.#aggregates;
    const [keyValues, owner, accumulators] = content;
    if (accumulators[ROW_COUNT] <= 0) return;
    const keys = this.#keys.forWindow(keyValues, start, end);
    const row = aggregates.scans
      ? yield* aggregates.scanResults(accumulators, owner, keys)
      : aggregates.results(accumulators, owner, keys);
    this.#context.reportError(row, weight, NO_ORIGIN, OWN_OUTPUT);
    this.#context.emit(row, weight);
  }
}

function contentOf([, , content]: Session<SessionContent>): SessionContent {
  return content;
}

function rowCountOf([, , accumulators]: SessionContent): number {
  return accumulators[ROW_COUNT];
}
