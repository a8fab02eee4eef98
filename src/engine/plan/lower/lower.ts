// Chooses an operator for each relation, and derives changelog modes, keys and time attributes on the way.
import { invalid } from "../../core/errors.ts";
import type { Expression } from "../../core/expression.ts";
import type { Column } from "../../core/schema.ts";
import { argumentsOf, partsOf, plainColumn, usedColumns } from "../expression.ts";
import { indices, type LogicalNode, type LogicalOperation, sharedRelations } from "../logical.ts";
import type { QueryOptions } from "../options.ts";
import { lowerAggregate, lowerWindow } from "./aggregates.ts";
import { lowerJoin, lowerTemporalJoin, lowerThresholdJoin } from "./joins.ts";
import { lowerAnalytic, lowerTopN } from "./orderings.ts";
import { covers, passing, type Stream, timeless } from "./stream.ts";

export interface Lowering extends QueryOptions {
  readonly bounded: boolean;
  /** The number of the plan's input with this name. */
  inputOf(scan: LogicalOperation & { kind: "scan" }): number;
}

export function lower(root: LogicalNode, settings: Lowering): Stream {
  const shared = sharedRelations(root);
  const done = new Map<LogicalNode, Stream>();
  const visit = (relation: LogicalNode): Stream => {
    const stream = done.get(relation) ?? fused(relation) ?? lowerOne(relation, relation.inputs.map(visit), settings);
    done.set(relation, stream);
    return stream;
  };
  /** A projection that is lowered together with what is below it. */
  const fused = (relation: LogicalNode): Stream | undefined => {
    const [{ op }, below] = [relation, relation.inputs[0]];
    if (op.kind !== "project" || shared.has(below)) return undefined;
    if (below.op.kind === "filter")
      return lowerCalc(relation, visit(below.inputs[0]), below.op.condition, op.expressions);
    if (below.op.kind !== "join" || below.op.type !== "inner" || settings.stateTtl !== null) return undefined;
    const readsRight = op.expressions.flatMap(usedColumns).some((index) => index >= below.inputs[0].columns.length);
    const input = readsRight ? undefined : lowerThresholdJoin(below.op.condition, below.inputs.map(visit));
    return input && lowerCalc(relation, input, null, op.expressions);
  };
  return visit(root);
}

function lowerOne(relation: LogicalNode, inputs: readonly Stream[], settings: Lowering): Stream {
  const { op, columns } = relation;
  const [input] = inputs;
  const appendOnly = inputs.every((each) => each.appendOnly);
  switch (op.kind) {
    case "scan": {
      const { schema, fields } = op;
      const whole = fields.map((path) => (path.length === 1 ? path[0] : -1));
      const keys = schema.key && covers(whole, schema.key) ? [schema.key.map((index) => whole.indexOf(index))] : [];
      return {
        operation: { kind: "source", input: settings.inputOf(op), fields },
        inputs,
        columns: whole.map((index, i) => schema.columns[index] ?? columns[i]),
        appendOnly: schema.changelogMode === "append",
        keys,
        steady: op.isTable || schema.changelogMode === "append",
        versioned: op.isTable,
      };
    }
    case "values":
      return {
        operation: op,
        inputs,
        columns: timeless(columns),
        appendOnly,
        keys: op.rows.length > 1 ? [] : [[]],
        steady: true,
      };
    case "project":
      return lowerCalc(relation, input, null, op.expressions);
    case "filter":
      return lowerCalc(relation, input, op.condition, null);
    case "union": {
      const merged = columns.map(({ name, type }, i): Column => {
        const [first, ...rest] = inputs.map((each) => each.columns[i]);
        const same = (what: "time" | "window"): boolean =>
          rest.every((each) => JSON.stringify(each[what]) === JSON.stringify(first[what]));
        return {
          name,
          type,
          time: same("time") ? first.time : undefined,
          window: same("window") ? first.window : undefined,
        };
      });
      return { operation: op, inputs, columns: merged, appendOnly, keys: [] };
    }
    case "setOperation": {
      const keys = op.all ? [] : [indices(columns.length)];
      return {
        operation: op,
        inputs,
        columns: timeless(columns),
        appendOnly: appendOnly && op.op === "INTERSECT",
        keys,
      };
    }
    case "unnest": {
      const keys = op.ordinality ? input.keys.map((key) => [...key, columns.length - 1]) : [];
      return {
        operation: op,
        inputs,
        columns: passing(columns, input.columns),
        appendOnly,
        keys,
        steady: input.steady,
      };
    }
    case "aggregate":
      return lowerAggregate(relation, op, input, settings);
    case "window":
      return lowerWindow(relation, op, input, settings);
    case "join":
      return lowerJoin(relation, op.type, op.condition, inputs);
    case "temporalJoin":
      return lowerTemporalJoin(relation, op, inputs);
    case "topN":
      return lowerTopN(relation, op, input);
    case "analytic":
      return lowerAnalytic(relation, op, input);
  }
}

function lowerCalc(
  relation: LogicalNode,
  input: Stream,
  condition: Expression | null,
  expressions: readonly Expression[] | null,
): Stream {
  for (const part of [condition, ...(expressions ?? [])].flatMap((each) => (each ? partsOf(each) : []))) {
    const [time] = argumentsOf(part, "CURRENT_WATERMARK") ?? [];
    if (time && input.columns[plainColumn(time) ?? -1]?.time !== "event") {
      throw invalid("CURRENT_WATERMARK takes an event-time column: one that has a WATERMARK.", relation.at);
    }
  }
  const sources = expressions?.map(plainColumn) ?? indices(input.columns.length);
  const columns = relation.columns.map(({ name, type }, i): Column => {
    if (expressions && argumentsOf(expressions[i], "PROCTIME")) return { name, type, time: "processing" };
    const source = input.columns[sources[i] ?? -1];
    return { name, type, time: source?.time, window: source?.window };
  });
  return {
    operation: { kind: "calc", condition, expressions },
    inputs: [input],
    columns,
    appendOnly: input.appendOnly,
    keys: input.keys.filter((key) => covers(sources, key)).map((key) => key.map((index) => sources.indexOf(index))),
    steady: input.steady,
    versioned: input.versioned && condition === null,
  };
}
