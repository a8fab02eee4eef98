// A ranking function under a condition such as `rank <= 3` needs only the best rows, so a Top-N goes below it.
// Filter pushdown applies this when its conditions reach an OVER node.

import type { Expression } from "../../core/expression.ts";
import { asDecimal, isExact } from "../../core/types/coercion.ts";
import { BIGINT } from "../../core/types/sql-type.ts";
import { columnsOf, constant, constantValue, flipComparison, plainColumn, usedColumns } from "../expression.ts";
import type { LogicalNode, LogicalOver, LogicalTopN, Ranking } from "../logical.ts";
import { extend, indices, pick, project } from "../logical.ts";

const RANKINGS: readonly Ranking[] = ["ROW_NUMBER", "RANK", "DENSE_RANK"];

interface TopNRewrite {
  /** Goes over the OVER node's input. */
  readonly topN: LogicalNode;
  /** Adds the ranks to the rows that the Top-N keeps, which gives the OVER node's columns. */
  addRanks(topN: LogicalNode): LogicalNode;
  /** The conditions that the Top-N does not already ensure. */
  readonly remaining: readonly Expression[];
}

interface RankLimit {
  /** The greatest rank that the condition allows. */
  readonly last: number;
  /** The condition allows every lesser rank too, so the Top-N replaces it. */
  readonly implied: boolean;
}

function rankLimitOf(condition: Expression, rankColumn: number): RankLimit | undefined {
  if (condition.kind !== "call" || usedColumns(condition).length !== 1) return undefined;
  const flipped = plainColumn(condition.args[0]) !== rankColumn;
  const [subject, ...limits] = flipped ? condition.args.toReversed() : condition.args;
  const areIntegers = limits.every((limit) => isExact(limit.type) && asDecimal(limit.type).scale === 0);
  const values = limits.map((limit) => Number(constantValue(limit) ?? Number.NaN));
  if (plainColumn(subject) !== rankColumn || !areIntegers || !values.every(Number.isSafeInteger)) return undefined;
  switch (flipped ? flipComparison(condition.name) : condition.name) {
    case "<":
      return { last: values[0] - 1, implied: true };
    case "<=":
      return { last: values[0], implied: true };
    case "=":
      return { last: values[0], implied: values[0] === 1 };
    case "BETWEEN":
      return { last: values[1], implied: values[0] <= 1 };
    case "IN":
      return { last: Math.max(...values), implied: false };
    default:
      return undefined;
  }
}

/** Undefined unless all of the node's calls are one ranking function, and a condition limits the rank. */
export function asTopN(node: LogicalNode, op: LogicalOver, conditions: readonly Expression[]): TopNRewrite | undefined {
  const [input] = node.inputs;
  const width = input.columns.length;
  const ranking = RANKINGS.find((name) => op.calls.every((call) => call.name === name));
  const limits = conditions.map((condition) => op.calls.map((_, i) => rankLimitOf(condition, width + i)).find(Boolean));
  const last = Math.min(...limits.map((limit) => limit?.last ?? Infinity));
  if (ranking === undefined || last === Infinity || last < 1) return undefined;
  const { partition, order } = op;
  const numbered = ranking === "ROW_NUMBER" && last > 1;
  const topNOp: LogicalTopN = { kind: "topN", partition, order, ranking, offset: 0, last, numbered };
  const rankFields = node.columns.slice(width);
  const addRanks = (topN: LogicalNode): LogicalNode => {
    if (last === 1) {
      const ones = rankFields.map(() => constant(1, BIGINT));
      return { ...project(topN, [...columnsOf(input.columns), ...ones]), columns: node.columns };
    }
    const byArrival = numbered ? [{ column: width, descending: false, nullsFirst: true }] : [];
    const ranked = extend(topN, { ...op, order: [...order, ...byArrival] }, rankFields, node.at);
    return pick(ranked, [...indices(width), ...indices(rankFields.length, topN.columns.length)]);
  };
  return {
    topN: extend(input, topNOp, numbered ? [{ name: "$arrival", type: BIGINT }] : [], node.at),
    addRanks,
    remaining: conditions.filter((_, i) => !limits[i]?.implied),
  };
}
