// Chooses the operator that runs each operation of a plan.

import { unpack } from "../core/pack.ts";
import type { Row } from "../core/types/value.ts";
import type { Work } from "../core/work.ts";
import type { PhysicalOperation } from "../plan/physical.ts";
import type { OperatorContext } from "../runtime/context.ts";
import type { Operator } from "../runtime/operator.ts";
import { GroupAggregate } from "./aggregate/group-aggregate.ts";
import { Calc } from "./calc.ts";
import { IntervalJoin } from "./join/interval-join.ts";
import { LookupJoin } from "./join/lookup-join.ts";
import { RegularJoin } from "./join/regular-join.ts";
import { TemporalJoin } from "./join/temporal-join.ts";
import { ThresholdJoin } from "./join/threshold-join.ts";
import { WindowJoin } from "./join/window-join.ts";
import { OverAggregate } from "./over/over-aggregate.ts";
import { TimeOverAggregate } from "./over/time-over-aggregate.ts";
import { WindowOverAggregate } from "./over/window-over-aggregate.ts";
import { Deduplicate } from "./rank/deduplicate.ts";
import { KeepFirst, KeepFirstByTime } from "./rank/keep-first.ts";
import { Leaderboard } from "./rank/leaderboard.ts";
import { TimeSort } from "./rank/time-sort.ts";
import { TopN } from "./rank/top-n.ts";
import { WindowTopN } from "./rank/window-top-n.ts";
import { IntersectOrExcept } from "./set-operation.ts";
import { Unnest } from "./unnest.ts";
import { SessionAggregate } from "./window/session-aggregate.ts";
import { SessionAssigner } from "./window/session-assigner.ts";
import { SliceAggregate } from "./window/slice-aggregate.ts";
import { WindowAggregate } from "./window/window-aggregate.ts";
import { WindowAssigner } from "./window/window-assigner.ts";

export function createOperator(op: PhysicalOperation, context: OperatorContext): Operator {
  switch (op.kind) {
    case "source":
    case "union":
      return { push: (batch) => context.forward(batch) };
    case "values":
      return {
        push: (batch) => context.forward(batch),
        *start(): Work {
          // The planner packed each as a row.
          for (const text of op.rows) {
            context.emit(unpack(text) as Row, 1);
            if (context.shouldYield()) yield;
          }
        },
      };
    case "calc":
      return new Calc(op, context);
    case "unnest":
      return new Unnest(op, context);
    case "setOperation":
      return new IntersectOrExcept(op, context);
    case "aggregate":
      return new GroupAggregate(op, context);
    case "window":
      return op.shape.kind === "SESSION" && !op.sliced
        ? new SessionAssigner(op, context)
        : new WindowAssigner(op, context);
    case "windowAggregate":
      return new WindowAggregate(op, context);
    case "sliceAggregate":
      return new SliceAggregate(op, context);
    case "sessionAggregate":
      return new SessionAggregate(op, context);
    case "join":
      return new RegularJoin(op, context);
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
      return op.bounds ? new WindowOverAggregate(op, op.bounds, context) : new OverAggregate(op, context);
    case "timeOver":
      return new TimeOverAggregate(op, context);
    case "timeSort":
      return new TimeSort(op.order, context);
  }
}
