// Lowers FOR SYSTEM_TIME AS OF: to a lookup join in processing time, and to a temporal join in event time.

import { invalid } from "../../core/errors.ts";
import { argumentsOf, conjuncts, plainColumn } from "../expression.ts";
import type { LogicalNode, LogicalTemporalJoin } from "../logical.ts";
import type { PhysicalOperation } from "../physical.ts";
import type { JoinKey } from "./join-spec.ts";
import { joinSpecOf, joinUniqueKeys } from "./join-spec.ts";
import type { Stream, UniqueKey } from "./stream.ts";
import { containsKey, inheritTimeAttributes } from "./stream.ts";

export function lowerTemporalJoin(node: LogicalNode, op: LogicalTemporalJoin, inputs: readonly Stream[]): Stream {
  const { name, time } = inputs[0].columns[op.time];
  if (time === undefined) {
    throw invalid(`A temporal join needs a time attribute of its left side, and \`${name}\` is not one.`, node.at);
  }
  return time === "processing" ? lowerLookupJoin(node, op, inputs) : lowerEventTimeJoin(node, op, inputs);
}

function lowerLookupJoin(node: LogicalNode, op: LogicalTemporalJoin, [left, right]: readonly Stream[]): Stream {
  const spec = joinSpecOf(op.type, conjuncts(op.condition), left.columns.length);
  // A temporal function over an append-only table stands for the last row of each key.
  const buildSide = op.versions && right.appendOnly ? lastRowByKey(right, op.versions.key) : right;
  const inputs = [left, buildSide];
  return {
    operation: { kind: "lookupJoin", ...spec },
    inputs,
    columns: inheritTimeAttributes(node.columns, left.columns),
    appendOnly: left.appendOnly,
    uniqueKeys: joinUniqueKeys(spec, inputs),
  };
}

function lastRowByKey(input: Stream, key: UniqueKey): Stream {
  const operation: PhysicalOperation = { kind: "deduplicate", partition: key, order: [], ties: "latest" };
  return { operation, inputs: [input], columns: input.columns, appendOnly: false, uniqueKeys: [key] };
}

function lowerEventTimeJoin(node: LogicalNode, op: LogicalTemporalJoin, inputs: readonly Stream[]): Stream {
  const [left, right] = inputs;
  const { type, versions } = op;
  const versionTime = versions?.time ?? right.columns.findIndex((column) => column.time === "event");
  const rightKeys = versions ? [versions.key] : right.uniqueKeys;
  const hasEveryVersion = right.versioned || right.appendOnly;
  if (right.columns[versionTime]?.time !== "event" || rightKeys.length === 0 || !hasEveryVersion) {
    throw invalid(
      "The right side of an event-time temporal join must be a table with a PRIMARY KEY and a WATERMARK, or a view that " +
        "keeps the last row of each key by event time. That view cannot be a materialized one. " +
        "Put any filter on it in the join's ON.",
      node.at,
    );
  }
  if (right.columns[versionTime].type.kind !== left.columns[op.time].type.kind) {
    throw invalid("The times of a temporal join must both be TIMESTAMP or both be TIMESTAMP_LTZ.", node.at);
  }
  const leftWidth = left.columns.length;
  const conditions = conjuncts(op.condition);
  const equated = joinSpecOf(type, conditions, leftWidth).keys.map(rightColumnOf);
  const versionKey = rightKeys.find((key) => containsKey(equated, key));
  if (versionKey === undefined) {
    const names = rightKeys[0].map((index) => `\`${right.columns[index].name}\``).join(", ");
    throw invalid(`The condition of a temporal join must equate the right side's whole key: ${names}.`, node.at);
  }
  // Versions are stored by the right side's key, so any other equality is tested on the version that is found.
  const spec = joinSpecOf(type, conditions, leftWidth, (key) => versionKey.includes(rightColumnOf(key)));
  const ofLeft = left.columns.map((column, i) => (i === op.time ? column : { name: column.name, type: column.type }));
  return {
    operation: { kind: "temporalJoin", ...spec, times: [op.time, versionTime] },
    inputs,
    columns: inheritTimeAttributes(node.columns, ofLeft),
    appendOnly: left.appendOnly,
    // Each change waits for the watermark to pass its own time. If an update moves a row back in time, the new row
    // comes out before the old one is retracted, so an updating left side loses its keys.
    uniqueKeys: left.appendOnly ? left.uniqueKeys : [],
  };
}

/** The right column that a join key reads, through any one cast, or -1. */
function rightColumnOf({ right }: JoinKey): number {
  return plainColumn(argumentsOf(right, "CAST")?.[0] ?? right) ?? -1;
}
