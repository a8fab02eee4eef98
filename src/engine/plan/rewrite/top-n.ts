// A ranking whose rank is bounded from above needs only the best rows: Top-N, or with one row, deduplication.

import type { Expression } from "../../core/expression.ts";
import { asDecimal, isExact } from "../../core/types/coercion.ts";
import { BIGINT } from "../../core/types/sql-type.ts";
import { columnsOf, constant, constantValue, plainColumn, usedColumns } from "../expression.ts";
import {
  extended,
  indices,
  type LogicalNode,
  type LogicalOver,
  type LogicalTopN,
  pick,
  project,
  type Ranking,
} from "../logical.ts";

const RANKINGS: readonly Ranking[] = ["ROW_NUMBER", "RANK", "DENSE_RANK"];

interface BoundedRanking {
  readonly topN: LogicalNode;
  /** Ranks the rows that are kept. */
  above(topN: LogicalNode): LogicalNode;
  /** What is left to test. */
  readonly conditions: readonly Expression[];
}

/** The greatest rank that the condition allows, and whether it allows every lesser one. */
function boundOf(condition: Expression, rank: number): { last: number; implied: boolean } | undefined {
  if (condition.kind !== "call" || usedColumns(condition).length !== 1) return undefined;
  const flipped = plainColumn(condition.args[0]) !== rank;
  const [subject, ...limits] = flipped ? condition.args.toReversed() : condition.args;
  const whole = limits.every((limit) => isExact(limit.type) && asDecimal(limit.type).scale === 0);
  const values = limits.map((limit) => Number(constantValue(limit) ?? Number.NaN));
  if (plainColumn(subject) !== rank || !whole || !values.every(Number.isSafeInteger)) return undefined;
  const name = flipped ? { ">": "<", ">=": "<=", "=": "=" }[condition.name] : condition.name;
  if (name === "<" || name === "<=") return { last: values[0] - Number(name === "<"), implied: true };
  if (name === "=") return { last: values[0], implied: values[0] === 1 };
  if (name === "BETWEEN") return { last: values[1], implied: values[0] <= 1 };
  return name === "IN" ? { last: Math.max(...values), implied: false } : undefined;
}

export function boundedRanking(
  relation: LogicalNode,
  op: LogicalOver,
  conditions: readonly Expression[],
): BoundedRanking | undefined {
  const [input] = relation.inputs;
  const width = input.columns.length;
  const ranking = RANKINGS.find((name) => op.calls.every((call) => call.name === name));
  const bounds = conditions.map((condition) => op.calls.map((_, i) => boundOf(condition, width + i)).find(Boolean));
  const last = Math.min(...bounds.map((bound) => bound?.last ?? Infinity));
  if (ranking === undefined || last === Infinity || last < 1) return undefined;
  const { partition, order } = op;
  const numbered = ranking === "ROW_NUMBER" && last > 1;
  const kept: LogicalTopN = { kind: "topN", partition, order, ranking, offset: 0, last, numbered };
  const added = relation.columns.slice(width);
  const above = (topN: LogicalNode): LogicalNode => {
    if (last === 1)
      return {
        ...project(topN, [...columnsOf(input.columns), ...added.map(() => constant(1, BIGINT))]),
        columns: relation.columns,
      };
    const tie = numbered ? [{ column: width, descending: false, nullsFirst: true }] : [];
    const ranked = extended(topN, { ...op, order: [...order, ...tie] }, added, relation.at);
    return pick(ranked, [...indices(width), ...indices(added.length, topN.columns.length)]);
  };
  return {
    topN: extended(input, kept, numbered ? [{ name: "$arrival", type: BIGINT }] : [], relation.at),
    above,
    conditions: conditions.filter((_, i) => !bounds[i]?.implied),
  };
}
