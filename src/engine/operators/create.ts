import { unpack } from "../core/pack.ts";
import type { Row } from "../core/types/value.ts";
import type { Operation } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import type { Operator } from "../runtime/operator.ts";
import { Aggregate } from "./aggregate.ts";
import { Analytic } from "./analytic.ts";
import { Calc } from "./calc.ts";
import { Deduplicate } from "./deduplicate.ts";
import { IntervalJoin } from "./interval-join.ts";
import { Join } from "./join.ts";
import { KeepFirst, KeepFirstByTime } from "./keep-first.ts";
import { Leaderboard } from "./leaderboard.ts";
import { LookupJoin } from "./lookup-join.ts";
import { SessionAggregate } from "./session-aggregate.ts";
import { SessionAssign } from "./session-assign.ts";
import { SetOperation } from "./set-operation.ts";
import { SliceAggregate } from "./slice-aggregate.ts";
import { TemporalJoin } from "./temporal-join.ts";
import { ThresholdJoin } from "./threshold-join.ts";
import { TimeOver } from "./time-over.ts";
import { TimeSort } from "./time-sort.ts";
import { TopN, WindowTopN } from "./top-n.ts";
import { Unnest } from "./unnest.ts";
import { WindowAggregate } from "./window-aggregate.ts";
import { WindowAnalytic } from "./window-analytic.ts";
import { WindowAssign } from "./window-assign.ts";
import { WindowJoin } from "./window-join.ts";

export function createOperator(op: Operation, context: OperatorContext): Operator {
  switch (op.kind) {
    case "source":
    case "union":
      return { push: (batch) => context.forward(batch) };
    case "values":
      return {
        push: (batch) => context.forward(batch),
        start(): void {
          for (const text of op.rows) context.emit(unpack(text) as Row, 1);
        },
      };
    case "calc":
      return new Calc(op, context);
    case "unnest":
      return new Unnest(op, context);
    case "setOperation":
      return new SetOperation(op, context);
    case "aggregate":
      return new Aggregate(op, context);
    case "window":
      return op.shape.kind === "SESSION" && !op.sliced ? new SessionAssign(op, context) : new WindowAssign(op, context);
    case "windowAggregate":
      return new WindowAggregate(op, context);
    case "sliceAggregate":
      return new SliceAggregate(op, context);
    case "sessionAggregate":
      return new SessionAggregate(op, context);
    case "join":
      return new Join(op, context);
    case "thresholdJoin":
      return new ThresholdJoin(op, context);
    case "lookupJoin":
      return new LookupJoin(op, context);
    case "windowJoin":
      return new WindowJoin(op, context);
    case "intervalJoin":
      return new IntervalJoin(op, context);
    case "temporalJoin":
      return new TemporalJoin(op, context);
    case "deduplicate":
      return new Deduplicate(op, context);
    case "keepFirst":
      return op.time === null
        ? new KeepFirst(op.partition, context)
        : new KeepFirstByTime(op.partition, op.time, context);
    case "topN":
      return op.bounds ? new WindowTopN(op, op.bounds, context) : new TopN(op, context);
    case "leaderboard":
      return new Leaderboard(op, context);
    case "analytic":
      return op.bounds ? new WindowAnalytic(op, op.bounds, context) : new Analytic(op, context);
    case "timeOver":
      return new TimeOver(op, context);
    case "timeSort":
      return new TimeSort(op.order, context);
  }
}
